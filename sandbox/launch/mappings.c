#include "sandbox/launch/mappings.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

long ps_open_directly(const char* path, int flags) {
  return syscall(SYS_openat, (long)AT_FDCWD, path, (long)(flags | O_CLOEXEC));
}

size_t ps_read_mappings(long fd, char text[kPsMostMapsBytes]) {
  size_t size = 0;
  for (long count = 1; count > 0; size += (size_t)count) {
    count = syscall(SYS_pread64, fd, text + size, kPsMostMapsBytes - size, size);
    if (count < 0 || size + (size_t)count == kPsMostMapsBytes) return 0;
  }
  for (size_t at = 0; at < size; ++at) {
    if (text[at] == '\n') text[at] = '\0';
  }
  text[size] = '\0';
  return size;
}

int ps_next_mapping(const char** text, struct PsMapping* mapping) {
  if (**text == '\0') return 0;
  char* rest = NULL;
  mapping->begin = strtoul(*text, &rest, 16);
  mapping->end = strtoul(rest + 1, &rest, 16);
  mapping->access = rest + 1;
  mapping->name = rest + strcspn(rest, "/[");
  *text += strlen(*text) + 1;
  return 1;
}
