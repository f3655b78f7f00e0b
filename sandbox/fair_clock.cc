#include "sandbox/fair_clock.h"

#include <algorithm>

#include "core/text.h"

namespace patchsieve {

double FairClock::Charge(const std::vector<ProcessState>& processes, double wall_seconds) {
  double cpu_seconds = 0;
  bool runnable = false;
  for (const ProcessState& process : processes) {
    cpu_seconds += process.cpu_seconds;
    runnable |= Contains(process.threads, "R");
  }
  credit_ += cpu_seen_ < 0 ? wall_seconds : std::max(0.0, cpu_seconds - cpu_seen_);
  cpu_seen_ = std::max(cpu_seen_, cpu_seconds);
  const double charged = runnable ? std::min(credit_, wall_seconds) : wall_seconds;
  credit_ = std::clamp(credit_ - charged, 0.0, 0.05);
  return charged;
}

}  // namespace patchsieve
