#include "worker/native/site_time.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace patchsieve {
namespace {

// A site with followers calls the runtime. Any other is passed, in about a fifth of the time that
// counting the pass takes. The bounds are for counts that another process upsets.
constexpr double kSecondsPerCall = 10e-9;
constexpr double kPassesPerCount = 5, kLeastSecondsPerPass = 2e-9, kMostSecondsPerPass = 6e-9;
constexpr double kFewPassesPerSecond = 25e6;
constexpr int kTicksBetweenCounts = 4;

// The passes are counted twice: at all sites, which gave `rates`, and at one. The two show what the
// rate is where none is counted. Returns 1 where one site has them all.
double ShareOfPasses(const ControlBlock& control, const std::vector<double>& rates,
                     double plain_part) {
  const double rate = std::reduce(rates.begin(), rates.end());
  if (rate <= kFewPassesPerSecond * plain_part) return 0;
  const auto minor = [&](double own) { return own <= rate / 3 ? own : 0; };
  const auto witness = std::ranges::max_element(rates, {}, minor);
  const double part = minor(*witness) / rate;
  if (part == 0) return 1;
  const double alone = control.VisitsPerSecond(witness - rates.begin(), 1).front();
  const double gap_with_all = 1 / rate, gap_with_one = part / std::max(alone, *witness);
  const double gap = (gap_with_one - part * gap_with_all) / (1 - part);
  const double pass =
      std::clamp((gap_with_all - gap) / kPassesPerCount, kLeastSecondsPerPass, kMostSecondsPerPass);
  return pass / std::max(gap, pass);
}

// Of the next moment, of which about `plain_part` lies outside captures.
double ShareOfSites(const ControlBlock& control, double plain_part) {
  std::vector<double> rates = control.VisitsPerSecond(0, control.site_count());
  double calls = 0;
  for (uint32_t site = 0; site < rates.size(); ++site) {
    if (rates[site] > 0 && control.SiteAt(site).settled == 0)
      calls += std::exchange(rates[site], 0);
  }
  return calls * kSecondsPerCall + ShareOfPasses(control, rates, plain_part);
}

}  // namespace

bool SiteTime::TakesTick(Moment moment) {
  Stretch& stretch = moment.has_captured ? shared_ : alone_;
  ++stretch.ticks;
  if (!moment.captures) ++stretch.plain_ticks;
  if (moment.may_count && ++countable_ticks_ % kTicksBetweenCounts == 0) {
    const double plain_part = (stretch.plain_ticks + 1.0) / (stretch.ticks + 1);
    stretch.share += (ShareOfSites(control_, plain_part) - stretch.share) / ++stretch.counts;
  }
  if (moment.captures || is_crowded() || taken_ticks_ >= OwedTicks()) return false;
  ++taken_ticks_;
  return true;
}

}  // namespace patchsieve
