#include "worker/native/capture_watch.h"

#include <algorithm>
#include <utility>

namespace patchsieve {
namespace {

// A follower is worth capturing while that costs less than a run of its own.
constexpr double kSecondsPerCapture = 30e-9, kSecondsPerStart = 1e-3;
constexpr int kTicksUntilStuck = 5;

uint64_t VisitsIn(double seconds) { return static_cast<uint64_t>(seconds / kSecondsPerCapture); }

}  // namespace

CaptureWatch::CaptureWatch(const ControlBlock& control, const ClassRequest& request,
                           double test_seconds, bool counts_visits)
    : control_(control),
      handlers_(control),
      site_time_(control),
      test_seconds_(test_seconds),
      limit_(request.seconds),
      worth_(static_cast<double>(request.followers.size()) / 2),
      budget_seconds_(2 * kTickSeconds + (test_seconds + kSecondsPerStart) * worth_),
      has_class_(request.leader && !request.followers.empty()),
      traces_loop_(request.followers.empty() && control.skips_own_loop()),
      counts_visits_(counts_visits),
      seconds_until_slow_(2 * test_seconds + 3 * kTickSeconds) {}

uint64_t CaptureWatch::FirstVisitBudget(double test_seconds, size_t followers) {
  return VisitsIn(std::max(test_seconds + kSecondsPerStart,
                           2 * kTickSeconds / static_cast<double>(followers + 1)));
}

Tick CaptureWatch::Sample() {
  const PsControl header = control_.Header();
  seconds_until_slow_ -= kTickSeconds;
  needs_own_loop_ = traces_loop_ && seconds_until_slow_ < 0 && header.trace_state == kPsNoTrace;
  const bool moved = header.capture_serial != std::exchange(serial_, header.capture_serial);
  stuck_ticks_ = header.open_captures == 0 || moved ? 0 : stuck_ticks_ + 1;
  if (needs_own_loop_ || handlers_.MayMeetHandler(header) || stuck_ticks_ == kTicksUntilStuck ||
      (header.trace_state == kPsArrived && header.open_captures == 0))
    return Tick::kAbort;
  const bool captures = header.open_captures != 0;
  if (captures) ++ticks_[{header.captured_site, header.captured_variant}];
  const bool is_for_sites =
      site_time_.TakesTick({.has_captured = moved,
                            .captures = captures,
                            .may_count = counts_visits_ && seconds_until_slow_ < 0});
  budget_seconds_ += kTickSeconds * (captures ? -1 : worth_);
  // The last try to keep the followers of a likely hang. A long test may just be slow.
  if (budget_seconds_ < 0 && has_class_ && header.handlers == kPsMayAddHandlers &&
      site_time_.plain_ticks() * kTickSeconds > 2 * (test_seconds_ - 2 * kTickSeconds)) {
    control_.SetHandlers(kPsLookForHandlers);
    budget_seconds_ = 2 * kTickSeconds + worth_ * limit_ / 10;
  }
  control_.SetVisitBudget(budget_seconds_ < 0 ? 0 : header.visit_budget + VisitsIn(kTickSeconds));
  return captures || is_for_sites ? Tick::kFree : Tick::kCount;
}

double CaptureWatch::SecondsIn(VariantId id) const {
  const auto found = ticks_.find({id.site, id.variant});
  return found == ticks_.end() ? 0 : found->second * kTickSeconds;
}

double CaptureWatch::SecondsInAll() const {
  int all = 0;
  for (const auto& [code, count] : ticks_) all += count;
  return all * kTickSeconds;
}

}  // namespace patchsieve
