#include "worker/native/class_run.h"

#include <algorithm>
#include <utility>

namespace patchsieve {
namespace {

// A follower is worth capturing while that costs less than a run of its own.
constexpr double kSecondsPerCapture = 30e-9, kSecondsPerStart = 1e-3;
constexpr int kTicksUntilStuck = 5;

uint64_t VisitsIn(double seconds) { return static_cast<uint64_t>(seconds / kSecondsPerCapture); }

// Samples the control block at each tick, as a profiler would. The longer a run gets outside its
// captures, the more they save, so patches that hang alike can share one timeout.
class CaptureWatch {
 public:
  CaptureWatch(const ControlBlock& control, double own_run, size_t followers)
      : control_(control),
        worth_(static_cast<double>(followers) / 2),
        budget_seconds_(2 * kTickSeconds + own_run * worth_) {}

  Tick Sample() {
    const PsControl header = control_.Header();
    const bool moved = header.capture_serial != std::exchange(serial_, header.capture_serial);
    stuck_ticks_ = header.open_captures == 0 || moved ? 0 : stuck_ticks_ + 1;
    if (stuck_ticks_ == kTicksUntilStuck ||
        (header.trace_state == kPsArrived && header.open_captures == 0))
      return Tick::kAbort;
    if (header.open_captures == 0) {
      budget_seconds_ += kTickSeconds * worth_;
      control_.SetVisitBudget(header.visit_budget + VisitsIn(kTickSeconds));
      return Tick::kCount;
    }
    budget_seconds_ -= kTickSeconds;
    if (budget_seconds_ < 0) control_.SetVisitBudget(0);
    return Tick::kFree;
  }

 private:
  const ControlBlock& control_;
  double worth_, budget_seconds_;
  uint32_t serial_ = 0;
  int stuck_ticks_ = 0;
};

}  // namespace

ClassRun RunClass(const PreparedProject& project, const BuiltSchema& built, Slot& slot,
                  ClassRequest request) {
  const TestCase& test = project.baseline.tests[request.test];
  const double own_run = test.seconds + kSecondsPerStart;
  const size_t followers = request.plan.followers.size();
  // Enough to last until the first samples.
  request.plan.visit_budget =
      VisitsIn(std::max(own_run, 2 * kTickSeconds / static_cast<double>(followers + 1)));
  ControlBlock control(built.schema, request.plan);
  CaptureWatch watch(control, own_run, followers);

  RunOptions options{request.seconds, request.fork, uint64_t{request.plan.deep_stack_mb} << 20,
                     kTickSeconds + 5 * test.seconds};
  options.prepare = [&] { control.WriteTo(slot.OpenControlBlock()); };
  options.untouched = [&] { return control.Read().reached.empty(); };
  options.watch = [&] { return request.still_wanted() ? watch.Sample() : Tick::kAbort; };
  TestRun run = RunTest(slot, built.layers, test, project.config, options);
  ClassRun result{std::move(run), control.Read()};
  for (const KnownLeaf* known : result.record.arrived ? request.plan.known_leaves.value()
                                                      : std::vector<const KnownLeaf*>()) {
    if (known->steps != result.record.trace->steps || known->hash != result.record.trace->hash)
      continue;
    result.run = {known->verdict, known->message, {.forked = result.run.exit.forked}};
  }
  return result;
}

}  // namespace patchsieve
