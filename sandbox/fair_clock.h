// Measures a test's time as an idle machine would have: time spent waiting for a core is free.
#pragma once

#include "sandbox/process_tree.h"

namespace patchsieve {

class FairClock {
 public:
  // How much of the last `wall_seconds` counts. While a process wants a core, that is the CPU
  // time that they got; while all of them sleep, it is the whole span.
  double Charge(const std::vector<ProcessState>& processes, double wall_seconds);

 private:
  double cpu_seen_ = -1;
  double credit_ = 0;  // CPU time not yet charged; the kernel counts it in coarse steps.
};

}  // namespace patchsieve
