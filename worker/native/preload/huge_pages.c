// Preloaded into GCC, whose collector maps its memory in pieces of 2 MiB. As huge pages they spare
// it most page faults, which is a tenth of its time in a virtual machine.
#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { kHugePageBytes = 2 << 20 };

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved.
void* mmap(void* address, size_t size, int protection, int flags, int fd, off_t offset) {
  const long start =
      syscall(SYS_mmap, address, size, (long)protection, (long)flags, (long)fd, offset);
  if (start != -1 && (flags & MAP_ANONYMOUS) && size >= kHugePageBytes) {
    const int saved_errno = errno;
    syscall(SYS_madvise, start, size, (long)MADV_HUGEPAGE);
    errno = saved_errno;
  }
  return (void*)start;  // NOLINT(performance-no-int-to-ptr)
}
