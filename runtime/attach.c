// Finds the control block. System calls are made directly, since tests often wrap open and mmap.
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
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
__attribute__((constructor(101))) static void attach_early(void) { __ps_attach(); }

int __ps_alone(void) { return !forked && &__libc_single_threaded && __libc_single_threaded; }
