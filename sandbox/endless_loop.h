// Proves that a test will never end, so that nobody need wait for its limit.
#pragma once

#include <sys/types.h>

namespace patchsieve {

// True only where all of this holds for the processes in the cell:
// - one of them comes back to the same registers and memory, but for values that steer nothing,
//   without a system call and without reading a clock or a random number on the way;
// - each of the others waits for a child or for pipes, with no time limit;
// - none has a second thread, a timer or a limit on its CPU time.
//
// It takes a small part of the test's limit, and lets the processes run on. False where ptrace is
// forbidden, and on other processors than x86-64.
bool ProvesEndlessLoop(pid_t cell, double limit_seconds);

}  // namespace patchsieve
