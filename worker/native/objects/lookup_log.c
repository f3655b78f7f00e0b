// Preloaded into a compilation's processes. A look at a path shows in the access log as an opening
// with O_PATH. Logging those calls themselves would double what the log costs a whole build.
#include <dlfcn.h>
#include <errno.h>
#include <linux/fcntl.h>
#include <sys/syscall.h>

// libc's own headers would rename some of the functions below.
long syscall(long number, ...);

static void note(int folder, const char* path) {
  if (!*path) return;
  const int saved_errno = errno;
  const long file = syscall(SYS_openat, (long)folder, path, (long)(O_PATH | O_CLOEXEC));
  if (file >= 0) syscall(SYS_close, file);
  errno = saved_errno;
}

// NOLINTBEGIN(bugprone-macro-parentheses,bugprone-reserved-identifier)
#define NOTED(name, parameters, arguments, folder)                \
  int name parameters {                                           \
    static int(*next) parameters;                                 \
    if (!next) next = (int(*) parameters)dlsym(RTLD_NEXT, #name); \
    note(folder, path);                                           \
    return next arguments;                                        \
  }
#define NOTED_STAT(name) NOTED(name, (const char* path, void* to), (path, to), AT_FDCWD)
#define NOTED_STAT_AT(name) \
  NOTED(name, (int at, const char* path, void* to, int flags), (at, path, to, flags), at)
// For compilers that were linked with glibc before 2.33.
#define NOTED_OLD_STAT(name) \
  NOTED(name, (int version, const char* path, void* to), (version, path, to), AT_FDCWD)

NOTED_STAT(stat)
NOTED_STAT(stat64)
NOTED_STAT(lstat)
NOTED_STAT(lstat64)
NOTED_STAT_AT(fstatat)
NOTED_STAT_AT(fstatat64)
NOTED_OLD_STAT(__xstat)
NOTED_OLD_STAT(__xstat64)
NOTED_OLD_STAT(__lxstat)
NOTED_OLD_STAT(__lxstat64)
NOTED(access, (const char* path, int mode), (path, mode), AT_FDCWD)
NOTED(faccessat, (int at, const char* path, int mode, int flags), (at, path, mode, flags), at)
NOTED(statx, (int at, const char* path, int flags, unsigned mask, void* to),
      (at, path, flags, mask, to), at)
// NOLINTEND(bugprone-macro-parentheses,bugprone-reserved-identifier)
