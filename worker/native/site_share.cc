#include "worker/native/site_share.h"

#include <algorithm>
#include <numeric>

namespace patchsieve {

// A counted visit takes several times as long as another. So the visits are counted twice: at all
// sites, and at one. The two rates show what the rate is where none is counted.
double ShareOfSites(const ControlBlock& control) {
  constexpr double kSecondsPerVisit = 3e-9, kFewVisitsPerSecond = 25e6;
  const std::vector<double> rates = control.VisitsPerSecond(0, control.site_count());
  const double rate = std::reduce(rates.begin(), rates.end());
  if (rate < kFewVisitsPerSecond) return 0;
  const auto minor = [&](double own) { return own <= rate / 3 ? own : 0; };
  const auto witness = std::ranges::max_element(rates, {}, minor);
  const double part = minor(*witness) / rate;
  if (part == 0) return 1;
  const double alone = control.VisitsPerSecond(witness - rates.begin(), 1).front();
  const double gap_with_all = 1 / rate, gap_with_one = part / std::max(alone, *witness);
  const double gap = (gap_with_one - part * gap_with_all) / (1 - part);
  return kSecondsPerVisit / std::max(gap, kSecondsPerVisit);
}

}  // namespace patchsieve
