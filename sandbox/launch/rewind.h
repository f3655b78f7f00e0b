// Lends a fork server's own memory to one copy after another, and puts it back in between. That
// spares each run the page tables and page faults of a fork, which are most of a short test's time.
// A copy is still a process of its own, with its own descriptors, signals and limits.
#pragma once

#include <sys/resource.h>

struct PsRewinder;

// Notes the memory as it is, and calls `serve` on a stack that no copy uses. `serve` must not
// return. This function then returns 1 in each copy. It returns 0 at once where the memory is too
// large to put back quickly, or the system lacks a means.
int ps_serve_in_place(void (*serve)(struct PsRewinder*));

enum PsCopyEnd {
  kPsNotStarted,
  kPsRewound,
  kPsSpoiled,  // The copy changed a mapping or the like, so no other may follow it.
};

// Runs one copy to its end. It sees what `serve` has written since the last one. Its peak size
// leaves out the pages of files, which stay mapped from one copy to the next.
enum PsCopyEnd ps_run_in_place(struct PsRewinder* rewinder, int* wait_status, struct rusage* usage);
