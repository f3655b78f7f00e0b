// Preloaded beside an access log. A read of a variable shows there as the opening of a made-up
// path.
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sandbox/launch/launch.h"

enum { kLongestPath = 256, kRemembered = 256 };

// It calls none of the functions that a program or a sanitizer may define anew.
static void note(const char* name) {
  static uint64_t noted[kRemembered];
  char path[kLongestPath];
  size_t size = 0;
  uint64_t hash = 1;
  for (const char* from = PS_VARIABLE_PREFIX; *from;) path[size++] = *from++;
  for (; *name && size + 1 < sizeof path; hash = hash * 1099511628211U + (unsigned char)*name++)
    path[size++] = *name;
  path[size] = '\0';
  if (__atomic_exchange_n(&noted[hash % kRemembered], hash, __ATOMIC_RELAXED) == hash) return;
  const int saved_errno = errno;
  syscall(SYS_openat, (long)AT_FDCWD, path, (long)O_RDONLY);
  errno = saved_errno;
}

static char* look_up(const char* name) {
  note(name);
  for (char** entry = environ; entry && *entry; ++entry) {
    size_t at = 0;
    while (name[at] && name[at] == (*entry)[at]) ++at;
    if (at > 0 && !name[at] && (*entry)[at] == '=') return *entry + at + 1;
  }
  return NULL;
}

char* getenv(const char* name) __attribute__((alias("look_up")));
char* secure_getenv(const char* name) __attribute__((alias("look_up")));
