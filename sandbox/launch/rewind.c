// From a copy's start until its memory is put back, nothing that a copy can write may be relied on.
// So that stretch calls only clone and syscall, and keeps its data between guard pages.
#include "sandbox/launch/rewind.h"

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/rseq.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <ucontext.h>
#include <unistd.h>

#include "sandbox/launch/launch.h"
#include "sandbox/launch/mappings.h"

enum { kGuardBytes = 1 << 16, kStackBytes = 1 << 15, kMostRanges = 256, kRseqBytes = 32 };
// Beyond this a fork is cheaper, since it copies only the pages that a run writes.
enum { kMostSavedBytes = 4 << 20 };
enum File { kSavedBytes, kMaps, kSizes, kPeakReset, kFileCount };

struct Ranges {
  long count;
  struct iovec each[kMostRanges];
};

struct PsRewinder {
  _Alignas(16) char server_stack[kStackBytes];
  char copy_stack[kStackBytes];  // Until the copy is back on the program's own.
  ucontext_t program, server;
  void (*serve)(struct PsRewinder*);
  long files[kFileCount];

  // What the kernel keeps for a thread, and passes on only in a fork.
  pid_t* thread_id;
  void* robust_list;
  size_t robust_list_size;
  stack_t signal_stack;

  struct Ranges writable, unmapped;
  long saved_size, heap_end, dumpable;
  size_t maps_size;
  char maps[kPsMostMapsBytes], maps_now[kPsMostMapsBytes];
  int unprotected;  // A copy may have written to memory that is not saved.
};

static struct PsRewinder* the_rewinder;

static long register_rseq(long flags) {
  if (__rseq_size == 0) return 0;
  return syscall(SYS_rseq, (char*)__builtin_thread_pointer() + __rseq_offset, (long)kRseqBytes,
                 flags, (long)RSEQ_SIG);
}

static int add_range(struct Ranges* ranges, uintptr_t begin, uintptr_t end) {
  if (ranges->count == kMostRanges) return 0;
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  if (begin < end) ranges->each[ranges->count++] = (struct iovec){(void*)begin, end - begin};
  return 1;
}

static int note_mappings(struct PsRewinder* self) {
  self->maps_size = ps_read_mappings(self->files[kMaps], self->maps);
  if (self->maps_size == 0) return 0;
  uintptr_t last_end = 0;
  struct PsMapping each;
  for (const char* text = self->maps; ps_next_mapping(&text, &each); last_end = each.end) {
    if (strcmp(each.name, "[vsyscall]") == 0) break;
    if (!add_range(&self->unmapped, last_end, each.begin)) return 0;
    if (each.access[1] != 'w' || each.access[3] != 'p' || each.begin == (uintptr_t)self) continue;
    if (!add_range(&self->writable, each.begin, each.end)) return 0;
    self->saved_size += (long)(each.end - each.begin);
  }
  return self->saved_size <= kMostSavedBytes;
}

static int note_process(struct PsRewinder* self) {
  self->files[kSavedBytes] = syscall(SYS_memfd_create, "patchsieve", (long)MFD_CLOEXEC);
  self->files[kMaps] = ps_open_directly("/proc/self/maps", O_RDONLY);
  self->files[kSizes] = ps_open_directly("/proc/self/statm", O_RDONLY);
  self->files[kPeakReset] = ps_open_directly("/proc/self/clear_refs", O_WRONLY);
  self->heap_end = syscall(SYS_brk, 0L);
  self->dumpable = syscall(SYS_prctl, (long)PR_GET_DUMPABLE);
  return self->files[kSavedBytes] >= 0 && self->files[kPeakReset] >= 0 &&
         syscall(SYS_prctl, (long)PR_GET_TID_ADDRESS, &self->thread_id) == 0 &&
         syscall(SYS_get_robust_list, 0L, &self->robust_list, &self->robust_list_size) == 0 &&
         syscall(SYS_sigaltstack, NULL, &self->signal_stack) == 0 && note_mappings(self);
}

static void close_files(const struct PsRewinder* self) {
  for (int n = 0; n < kFileCount; ++n) syscall(SYS_close, self->files[n]);
}

static int transfer(const struct PsRewinder* self, long call) {
  return syscall(call, self->files[kSavedBytes], self->writable.each, self->writable.count, 0L,
                 0L) == self->saved_size;
}

// Returns to the program where the memory cannot be saved.
static void start_server(void) {
  struct PsRewinder* self = the_rewinder;
  if (transfer(self, SYS_pwritev) && register_rseq(RSEQ_FLAG_UNREGISTER) == 0) self->serve(self);
  the_rewinder = NULL;
}

int ps_serve_in_place(void (*serve)(struct PsRewinder*)) {
  // Before this, a crash also ends every process that shares the memory.
  if (!ps_linux_is_at_least(5, 16)) return 0;
  const size_t size = kGuardBytes + sizeof(struct PsRewinder) + kGuardBytes;
  const long area =
      syscall(SYS_mmap, NULL, size, (long)PROT_NONE, (long)(MAP_PRIVATE | MAP_ANONYMOUS), -1L, 0L);
  if (area == -1) return 0;
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  struct PsRewinder* self = (struct PsRewinder*)(area + kGuardBytes);
  if (syscall(SYS_mprotect, self, sizeof *self, (long)(PROT_READ | PROT_WRITE)) != 0) return 0;
  if (note_process(self) && getcontext(&self->server) == 0) {
    self->serve = serve;
    self->server.uc_stack = (stack_t){.ss_sp = self->server_stack, .ss_size = kStackBytes};
    self->server.uc_link = &self->program;
    // The program's handlers must not run in the server.
    sigfillset(&self->server.uc_sigmask);
    makecontext(&self->server, start_server, 0);
    the_rewinder = self;
    swapcontext(&self->program, &self->server);
  }
  close_files(self);
  return the_rewinder != NULL;
}

static int start_copy(void* rewinder) {
  const struct PsRewinder* self = rewinder;
  register_rseq(0);
  syscall(SYS_set_robust_list, self->robust_list, self->robust_list_size);
  if (self->signal_stack.ss_size != 0) syscall(SYS_sigaltstack, &self->signal_stack, NULL);
  return setcontext(&self->program);
}

static int has_same_mappings(struct PsRewinder* self) {
  if (ps_read_mappings(self->files[kMaps], self->maps_now) != self->maps_size) return 0;
  for (size_t at = 0; at < self->maps_size; ++at) {
    if (self->maps_now[at] != self->maps[at]) return 0;
  }
  return 1;
}

static int rewind_memory(struct PsRewinder* self) {
  syscall(SYS_brk, self->heap_end);
  int same = has_same_mappings(self);
  if (!same) {
    for (long n = 0; n < self->unmapped.count; ++n)
      syscall(SYS_munmap, self->unmapped.each[n].iov_base, self->unmapped.each[n].iov_len);
    same = has_same_mappings(self);
  }
  syscall(SYS_munlockall);
  const char reset_peak_size = '5';
  return transfer(self, SYS_preadv) && same && !self->unprotected &&
         syscall(SYS_prctl, (long)PR_GET_DUMPABLE) == self->dumpable &&
         syscall(SYS_write, self->files[kPeakReset], &reset_peak_size, 1L) == 1;
}

static long resident_file_kb(const struct PsRewinder* self) {
  char text[128] = {0};
  syscall(SYS_pread64, self->files[kSizes], text, sizeof text - 1, 0L);
  char* rest = text;
  long pages = 0;
  for (int field = 0; field < 3; ++field) pages = strtol(rest, &rest, 10);
  return pages * (getpagesize() >> 10);
}

enum PsCopyEnd ps_run_in_place(struct PsRewinder* self, int* wait_status, struct rusage* usage) {
  const long copy = clone(start_copy, self->copy_stack + kStackBytes,
                          CLONE_VM | CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID | SIGCHLD, self,
                          NULL, NULL, self->thread_id);
  if (copy < 0 || syscall(SYS_wait4, copy, wait_status, 0L, usage) != copy) return kPsNotStarted;
  const int rewound = rewind_memory(self);
  usage->ru_maxrss -= resident_file_kb(self);
  return rewound ? kPsRewound : kPsSpoiled;
}

// Mocking libraries write to code and to tables of imports, and then protect them again.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved.
__attribute__((visibility("default"))) int mprotect(void* address, size_t size, int protection) {
  if (the_rewinder && (protection & PROT_WRITE)) {
    int is_new = 0;
    for (long n = 0; n < the_rewinder->unmapped.count; ++n) {
      const struct iovec gap = the_rewinder->unmapped.each[n];
      const uintptr_t offset = (uintptr_t)address - (uintptr_t)gap.iov_base;
      is_new |= offset < gap.iov_len && size <= gap.iov_len - offset;
    }
    if (!is_new) the_rewinder->unprotected = 1;
  }
  return (int)syscall(SYS_mprotect, address, size, (long)protection);
}
