// Measures how much of an unoptimized run's time goes into passing sites.
#pragma once

#include "worker/native/control_block.h"

namespace patchsieve {

// In the next moment, from 0 to 1. It is 0 where the share is too small to tell, and 1 where the
// visits are many and cannot be counted without slowing the run down.
double ShareOfSites(const ControlBlock& control);

}  // namespace patchsieve
