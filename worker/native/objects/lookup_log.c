// Preloaded into a compilation's processes. It notes each look at a path, and each opening of a
// file that is not there. Most of a compiler's calls are such, and in the access log they would
// take as long as the compiling.
//
// The file that PS_COMPILATION_VARIABLE names gets each path with a NUL after it, and before it a
// + where something is there, or else a -.
#include <dlfcn.h>
#include <errno.h>
#include <linux/fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "sandbox/launch/launch.h"

// libc's own headers would rename some of the functions below.
long syscall(long number, ...);

enum { kSpareFd = 200 };

static long log_fd = -1;

__attribute__((constructor)) static void open_log(void) {
  const char* path = getenv(PS_COMPILATION_VARIABLE);
  if (!path || log_fd >= 0) return;
  const long fd = syscall(SYS_openat, (long)AT_FDCWD, path, (long)(O_WRONLY | O_APPEND));
  log_fd = syscall(SYS_fcntl, fd, (long)F_DUPFD_CLOEXEC, (long)kSpareFd);
  if (log_fd < 0) {
    log_fd = fd;
  } else {
    syscall(SYS_close, fd);
  }
}

// Returns whether it has noted the path as missing, and then leaves errno as a call would.
static int note(int folder, const char* path, int only_missing) {
  const int saved_errno = errno;
  open_log();
  const int is_missing = syscall(SYS_faccessat, (long)folder, path, 0L) != 0 && errno == ENOENT;
  int is_noted = 0;
  if (*path && (folder == AT_FDCWD || *path == '/') && (is_missing || !only_missing)) {
    const struct iovec parts[] = {{is_missing ? "-" : "+", 1}, {(char*)path, strlen(path) + 1}};
    is_noted = syscall(SYS_writev, log_fd, parts, 2L) > 0;
  }
  errno = is_noted && is_missing ? ENOENT : saved_errno;
  return is_noted && is_missing;
}

// NOLINTBEGIN(bugprone-macro-parentheses,bugprone-reserved-identifier)
#define NOTED_OPEN(name)                                                         \
  int name(const char* path, int flags, ...) {                                   \
    static int (*next)(const char*, int, ...);                                   \
    if (!next) next = (int (*)(const char*, int, ...))dlsym(RTLD_NEXT, #name);   \
    va_list rest;                                                                \
    va_start(rest, flags);                                                       \
    const int mode = va_arg(rest, int);                                          \
    va_end(rest);                                                                \
    const int only_reads = (flags & (O_ACCMODE | O_CREAT | O_NOFOLLOW)) == 0;    \
    return only_reads && note(AT_FDCWD, path, 1) ? -1 : next(path, flags, mode); \
  }
#define NOTED(name, parameters, arguments, folder)                \
  int name parameters {                                           \
    static int(*next) parameters;                                 \
    if (!next) next = (int(*) parameters)dlsym(RTLD_NEXT, #name); \
    note(folder, path, 0);                                        \
    return next arguments;                                        \
  }
#define NOTED_STAT(name) NOTED(name, (const char* path, void* to), (path, to), AT_FDCWD)
#define NOTED_STAT_AT(name) \
  NOTED(name, (int at, const char* path, void* to, int flags), (at, path, to, flags), at)
// For compilers that were linked with glibc before 2.33.
#define NOTED_OLD_STAT(name) \
  NOTED(name, (int version, const char* path, void* to), (version, path, to), AT_FDCWD)

NOTED_OPEN(open)
NOTED_OPEN(open64)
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
// NOLINTEND(bugprone-macro-parentheses,bugprone-reserved-identifier)
