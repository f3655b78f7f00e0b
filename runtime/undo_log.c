// Records the bytes that captured code overwrites, and puts them back.
#include <signal.h>

#include "runtime/runtime.h"
#include "runtime/system.h"

enum { kMaxEntries = 256, kMaxBytes = 1 << 14, kMaxWrites = 1 << 16 };

struct Entry {
  unsigned char* address;
  size_t size;
  size_t saved_at;
};

static struct Entry entries[kMaxEntries];
static unsigned char before[kMaxBytes];
static unsigned char after[kMaxBytes];
static size_t entry_count, byte_count, write_count;

// The common sizes are spelled out, which spares a call into libc for each.
static inline void copy(unsigned char* to, const unsigned char* from, size_t size) {
  if (size == 4) {
    __builtin_memcpy(to, from, 4);
  } else if (size == 8) {
    __builtin_memcpy(to, from, 8);
  } else {
    for (size_t at = 0; at < size; ++at) ((volatile unsigned char*)to)[at] = from[at];
  }
}

uint64_t __ps_mix(uint64_t x) {
  x = (x ^ (x >> 32)) * 0xd6e8feb86659fd93U;
  x = (x ^ (x >> 32)) * 0xd6e8feb86659fd93U;
  return x ^ (x >> 32);
}

void __ps_die(void) {
  ps_syscall(SYS_kill, ps_syscall(SYS_getpid, 0, 0, 0, 0, 0), SIGKILL, 0, 0, 0);
  __builtin_trap();
}

// Past a limit the capture stays open, so the worker repeats the run without this member.
void* __ps_write(void* address, size_t size) {
  if (++write_count > kMaxWrites) __ps_die();
  for (size_t n = 0; n < entry_count; ++n) {
    if (entries[n].address == address && entries[n].size == size) return address;
  }
  if (entry_count == kMaxEntries || size > kMaxBytes - byte_count) __ps_die();
  copy(before + byte_count, address, size);
  entries[entry_count++] = (struct Entry){address, size, byte_count};
  byte_count += size;
  return address;
}

// Zero where the bytes are as they were: writing the same value again is no change.
static uint64_t hash_of_write(const struct Entry* entry) {
  uint64_t hash = __ps_mix((uintptr_t)entry->address + ((uint64_t)entry->size << 48));
  int changed = 0;
  for (size_t at = 0; at < entry->size; at += 8) {
    const size_t size = entry->size - at < 8 ? entry->size - at : 8;
    uint64_t old_word = 0, new_word = 0;
    copy((unsigned char*)&old_word, entry->address + at, size);
    copy((unsigned char*)&new_word, after + entry->saved_at + at, size);
    changed |= old_word != new_word;
    hash = __ps_mix(hash ^ new_word);
  }
  return changed ? hash : 0;
}

struct PsChange __ps_undo(int exit_kind, uint64_t value) {
  uint64_t writes = 0;
  for (size_t n = 0; n < entry_count; ++n) {
    copy(after + entries[n].saved_at, entries[n].address, entries[n].size);
  }
  // Entries may overlap, so the oldest bytes go back last.
  for (size_t n = entry_count; n-- > 0;) {
    copy(entries[n].address, before + entries[n].saved_at, entries[n].size);
  }
  // A sum does not depend on the order of the writes.
  for (size_t n = 0; n < entry_count; ++n) writes += hash_of_write(&entries[n]);
  entry_count = byte_count = write_count = 0;
  // No object lies this close to zero, on either side.
  const int may_return_address = exit_kind == kPsReturn && value + 4096 > 8192;
  return (struct PsChange){writes + __ps_mix(__ps_mix((uint64_t)exit_kind + 1) ^ value),
                           writes != 0 || may_return_address};
}
