// Reads /proc/self/maps without the heap, and without a function that a test might define anew.
#pragma once

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { kPsMostMapsBytes = 1 << 16 };

struct PsMapping {
  uintptr_t begin, end;
  const char* access;  // Such as "rw-p".
  const char* name;    // The rest of the line, which ends in NUL: a path, "[stack]" or nothing.
};

// Returns a descriptor that closes on exec, or -1.
long ps_open_directly(const char* path, int flags);

// Fills `text` from the open file, with a NUL for each line's end and one more after the last.
// Returns its size, or 0 where it does not fit.
size_t ps_read_mappings(long fd, char text[kPsMostMapsBytes]);

// Reads the line at `*text`, and moves on to the next. Returns 0 after the last.
int ps_next_mapping(const char** text, struct PsMapping* mapping);

#ifdef __cplusplus
}
#endif
