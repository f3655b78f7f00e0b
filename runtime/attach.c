// Finds the control block.
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "runtime/runtime.h"
#include "runtime/system.h"

enum { kGuardBytes = 1 << 16 };

extern char __libc_single_threaded __attribute__((weak, visibility("default")));

// What pthread_atfork calls. Unlike that name, this one is reserved. A link without libc's
// files has neither.
extern void* __dso_handle __attribute__((weak));
extern int __register_atfork(void (*)(void), void (*)(void), void (*)(void), void*)
    __attribute__((weak, visibility("default")));

static int32_t always_ask[kPsMaxSites];
int32_t* __ps_choices = always_ask;

static struct PsControl* control;
static int tried;
static int forked;

static void note_fork(void) { forked = 1; }

static void* map(void* address, size_t size, int protection, int flags, long fd) {
  const long start = ps_syscall(SYS_mmap, (long)address, (long)size, protection, flags, fd);
  return start < 0 ? MAP_FAILED : (void*)start;  // NOLINT(performance-no-int-to-ptr)
}

// Guard pages stop a patch that overruns a neighbouring buffer.
static struct PsControl* map_between_guards(long fd) {
  const size_t size = (size_t)ps_syscall(SYS_lseek, fd, 0, SEEK_END, 0, 0);
  if (size < sizeof(struct PsControl)) return NULL;
  char* area = map(NULL, size + 2 * kGuardBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
  if (area == MAP_FAILED) return NULL;
  struct PsControl* block =
      map(area + kGuardBytes, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, fd);
  return block != MAP_FAILED && block->magic == kPsMagic ? block : NULL;
}

struct PsControl* __ps_attach(void) {
  if (tried) return control;
  const long fd =
      ps_syscall(SYS_openat, AT_FDCWD, (long)__ps_control_path, O_RDWR | O_CLOEXEC, 0, 0);
  if (fd >= 0) {
    control = map_between_guards(fd);
    ps_syscall(SYS_close, fd, 0, 0, 0, 0);
  }
  if (control) {
    __ps_choices = ps_choices(control);
    if (&__dso_handle == NULL) {
      note_fork();  // A handler would outlive its library, so a fork must be assumed.
    } else if (__register_atfork != NULL) {
      __register_atfork(note_fork, NULL, NULL, __dso_handle);
    }
  }
  tried = 1;
  return control;
}

// Attaches before the program can change its root, its user or its limits.
__attribute__((constructor(101))) static void attach_early(void) {
  if (__ps_attach() && control->deep_stack_mb > 0) __ps_note_deep_stack(control);
}

// By lines such as "7f10-7f20 rw-s ... name". The control block's own name does not count.
static int has_shared_memory(void) {
  const uint64_t control_name = 0x2f636f6e74726f6c;  // "/control"
  const uint32_t writable_and_shared = 0x772d7320;   // "w-s "
  const long maps = ps_syscall(SYS_openat, AT_FDCWD, (long)"/proc/self/maps", O_CLOEXEC, 0, 0);
  unsigned char text[1024];
  uint64_t last = 0;
  int is_shared = 0, found = maps < 0;
  for (long size; (size = ps_syscall(SYS_read, maps, (long)text, sizeof text, 0, 0)) > 0;) {
    for (long at = 0; at < size; ++at) {
      // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): the kernel wrote it.
      if (text[at] == '\n') {
        found |= is_shared && last != control_name;
        is_shared = 0;
      }
      last = last << 8 | text[at];
      is_shared |= (uint32_t)last == writable_and_shared;
    }
  }
  ps_syscall(SYS_close, maps, 0, 0, 0, 0);
  return found;
}

int __ps_alone(void) {
  // The other process may be older than the runtime, or no relative at all.
  static int has_looked;
  if (!has_looked && control->may_share_memory) forked |= has_shared_memory();
  has_looked = 1;
  return !forked && &__libc_single_threaded && __libc_single_threaded;
}
