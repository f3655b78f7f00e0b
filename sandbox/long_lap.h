// Proves a loop endless whose lap has too many instructions to follow one by one. For x86-64 only.
#pragma once

#include "sandbox/tracee.h"

namespace patchsieve {

// Whether the process comes back to the very same registers and memory at full speed, without a
// system call and without reading a clock or a random number. It gives up after about `seconds`.
bool RepeatsAtFullSpeed(Tracee& runner, double seconds);

}  // namespace patchsieve
