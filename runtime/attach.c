// Finds the control block. System calls are made directly, since tests often wrap open and mmap.
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "runtime/runtime.h"

enum { kGuardBytes = 1 << 16 };

extern char __libc_single_threaded __attribute__((weak, visibility("default")));

static int32_t always_ask[kPsMaxSites];
int32_t* __ps_choices = always_ask;

static struct PsControl* control;
static int tried;
static int forked;

static void note_fork(void) { forked = 1; }

static void* map(void* address, size_t size, int protection, int flags, long fd) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): syscall returns the address as a number.
  return (void*)syscall(SYS_mmap, address, size, (long)protection, (long)flags, fd, 0L);
}

// Guard pages stop a patch that overruns a neighbouring buffer.
static struct PsControl* map_between_guards(long fd) {
  const size_t size = (size_t)syscall(SYS_lseek, fd, 0L, (long)SEEK_END);
  if (size < sizeof(struct PsControl)) return NULL;
  char* area = map(NULL, size + 2 * kGuardBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
  if (area == MAP_FAILED) return NULL;
  struct PsControl* block =
      map(area + kGuardBytes, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, fd);
  return block != MAP_FAILED && block->magic == kPsMagic ? block : NULL;
}

// Huge pages spare a deep recursion nearly all of its page faults.
static void prepare_stack(size_t bytes) {
  const size_t size = bytes - bytes / 8;  // The rest holds the environment, and the frames so far.
  char* here = __builtin_frame_address(0);
  char* bottom = here - (uintptr_t)here % kGuardBytes - size;
  *(volatile char*)bottom = 0;
  syscall(SYS_madvise, bottom, size, (long)MADV_HUGEPAGE);
}

struct PsControl* __ps_attach(void) {
  if (tried) return control;
  const int saved_errno = errno;
  const long fd = syscall(SYS_openat, (long)AT_FDCWD, __ps_control_path, O_RDWR | O_CLOEXEC);
  if (fd >= 0) {
    control = map_between_guards(fd);
    syscall(SYS_close, fd);
  }
  if (control) {
    __ps_choices = ps_choices(control);
    pthread_atfork(note_fork, NULL, NULL);
  }
  tried = 1;
  errno = saved_errno;
  return control;
}

// Attaches before the program can change its root, its user or its limits.
__attribute__((constructor(101))) static void attach_early(void) {
  const int saved_errno = errno;
  struct rlimit stack;
  // A script may have lowered the limit, and a plug-in may be loaded on another thread's stack.
  if (__ps_attach() && control->deep_stack_mb > 0 && __ps_alone() &&
      syscall(SYS_prlimit64, 0L, (long)RLIMIT_STACK, NULL, &stack) == 0 &&
      stack.rlim_cur >> 20 == control->deep_stack_mb) {
    prepare_stack(stack.rlim_cur);
  }
  errno = saved_errno;
}

int __ps_alone(void) { return !forked && &__libc_single_threaded && __libc_single_threaded; }
