// Measures a test's time as an idle machine would have: time spent waiting for a core is free.
#pragma once

#include <sys/types.h>

namespace patchsieve {

class FairClock {
 public:
  // Watches this process and all of its descendants.
  explicit FairClock(pid_t root) : root_(root) {}

  // How much of the last `wall_seconds` counts. While a process wants a core, that is the CPU
  // time that they got; while all of them sleep, it is the whole span.
  double Charge(double wall_seconds);

 private:
  pid_t root_;
  double cpu_seen_ = -1;
  double credit_ = 0;  // CPU time not yet charged; the kernel counts it in coarse steps.
};

}  // namespace patchsieve
