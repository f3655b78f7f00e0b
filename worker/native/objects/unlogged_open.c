// Takes the place of libc's open in patchsieve-compile. The access log leaves that program out, and
// need not stop it for each of the hundreds of files that it checks.
#include <linux/fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sandbox/launch/launch.h"

int __wrap_open(const char* path, int flags, int mode) {
  return (int)syscall(SYS_openat, (long)AT_FDCWD, path, (long)flags, (long)mode, PS_UNLOGGED);
}
