#include "worker/class_run.h"

#include <utility>

namespace patchsieve {
namespace {

// A follower is worth capturing while that costs less than a run of its own.
constexpr double kSecondsPerCapture = 30e-9, kSecondsPerStart = 1e-3;
constexpr int kTicksUntilStuck = 5;

// Samples the control block at each tick, as a profiler would.
class CaptureWatch {
 public:
  CaptureWatch(const ControlBlock& control, double budget_seconds)
      : control_(control), budget_seconds_(budget_seconds) {}

  Tick Sample() {
    const PsControl header = control_.Header();
    const bool moved = header.capture_serial != std::exchange(serial_, header.capture_serial);
    stuck_ticks_ = header.open_captures == 0 || moved ? 0 : stuck_ticks_ + 1;
    if (stuck_ticks_ == kTicksUntilStuck ||
        (header.trail_state == kPsArrived && header.open_captures == 0))
      return Tick::kAbort;
    if (header.open_captures == 0) return Tick::kCount;
    budget_seconds_ -= kTickSeconds;
    if (budget_seconds_ < 0) control_.GiveUpCapturing();
    return Tick::kFree;
  }

 private:
  const ControlBlock& control_;
  double budget_seconds_;
  uint32_t serial_ = 0;
  int stuck_ticks_ = 0;
};

}  // namespace

ClassRun RunClass(const Workshop& workshop, const BuiltSchema& built, Slot& slot,
                  ClassRequest request) {
  const TestCase& test = workshop.baseline.tests[request.test];
  const double own_run = test.seconds + kSecondsPerStart;
  request.plan.visit_budget = static_cast<uint64_t>(own_run / kSecondsPerCapture);
  ControlBlock control(built.schema, request.plan);
  CaptureWatch watch(
      control, 2 * kTickSeconds + own_run * static_cast<double>(request.plan.followers.size()) / 2);

  RunOptions options{request.seconds, request.fork, request.stack_bytes};
  options.prepare = [&] { control.WriteTo(slot.OpenControlBlock()); };
  options.untouched = [&] { return control.Read().reached.empty(); };
  options.watch = [&] { return request.still_wanted() ? watch.Sample() : Tick::kAbort; };
  TestRun run = RunTest(slot, built.layers, test, workshop.config, options);
  ClassRun result{std::move(run), control.Read()};
  for (const Trail* known :
       result.trace.arrived ? request.plan.trails.value() : std::vector<const Trail*>()) {
    if (known->steps != result.trace.trail->steps || known->hash != result.trace.trail->hash)
      continue;
    result.run = {known->verdict, known->message, {.forked = result.run.exit.forked}};
  }
  return result;
}

}  // namespace patchsieve
