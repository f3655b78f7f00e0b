#include "worker/native/capture_watch.h"

#include <algorithm>
#include <utility>

#include "core/reason.h"

namespace patchsieve {
namespace {

// A follower is worth capturing while that costs less than a run of its own.
constexpr double kSecondsPerCapture = 30e-9, kSecondsPerStart = 1e-3;
constexpr int kTicksUntilStuck = 5;
// Less of the limit than this decides only where plain validation varies too.
constexpr double kTellingShare = 0.1;

uint64_t VisitsIn(double seconds) { return static_cast<uint64_t>(seconds / kSecondsPerCapture); }

}  // namespace

CaptureWatch::CaptureWatch(const ControlBlock& control, double test_seconds, size_t followers)
    : control_(control),
      worth_(static_cast<double>(followers) / 2),
      budget_seconds_(2 * kTickSeconds + (test_seconds + kSecondsPerStart) * worth_) {}

uint64_t CaptureWatch::FirstVisitBudget(double test_seconds, size_t followers) {
  return VisitsIn(std::max(test_seconds + kSecondsPerStart,
                           2 * kTickSeconds / static_cast<double>(followers + 1)));
}

Tick CaptureWatch::Sample() {
  const PsControl header = control_.Header();
  const bool moved = header.capture_serial != std::exchange(serial_, header.capture_serial);
  stuck_ticks_ = header.open_captures == 0 || moved ? 0 : stuck_ticks_ + 1;
  if (stuck_ticks_ == kTicksUntilStuck ||
      (header.trace_state == kPsArrived && header.open_captures == 0))
    return Tick::kAbort;
  const bool captures = header.open_captures != 0;
  if (captures) ++ticks_[{header.captured_site, header.captured_variant}];
  budget_seconds_ += kTickSeconds * (captures ? -1 : worth_);
  control_.SetVisitBudget(budget_seconds_ < 0 ? 0 : header.visit_budget + VisitsIn(kTickSeconds));
  return captures ? Tick::kFree : Tick::kCount;
}

double CaptureWatch::SecondsIn(VariantId id) const {
  const auto found = ticks_.find({id.site, id.variant});
  return found == ticks_.end() ? 0 : found->second * kTickSeconds;
}

void PartByTime(const Schema& schema, const ClassRequest& request, const CaptureWatch& watch,
                ClassRun& result) {
  const Exit& exit = result.run.exit;
  if (exit.endless || !result.intact || result.failed_capture) return;
  const double telling = kTellingShare * request.seconds;
  const auto leaders_seconds = [&](uint32_t site) {
    VariantId leading{site, 0};
    for (const VariantId& id : schema.VariantsOf(request.leader.value_or(SIZE_MAX))) {
      if (id.site == site) leading = id;
    }
    return watch.SecondsIn(leading);
  };
  std::set<size_t> gone;
  for (const auto& [departure, why] : result.departures) gone.insert(departure.patch);
  for (const size_t patch : request.followers) {
    for (const VariantId& id : schema.VariantsOf(patch)) {
      const double own = watch.SecondsIn(id), leaders = leaders_seconds(id.site);
      const bool may_differ =
          result.run.verdict == Verdict::kTimeout
              ? leaders - own > std::max(telling, own)
              : own - leaders > std::max(telling, (request.seconds - exit.seconds) / 2);
      if (may_differ && gone.insert(patch).second)
        result.departures.push_back({{patch, id.site}, reason::kCaptureCost});
    }
  }
  if (result.trace &&
      leaders_seconds(schema.VariantsOf(request.leader.value()).front().site) > telling)
    result.trace.reset();
}

}  // namespace patchsieve
