#include "worker/native/native_build.h"

#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <utility>

#include "worker/native/control_block.h"
#include "worker/native/project_build.h"
#include "worker/plain.h"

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

// An added condition is reached at other times than the code beside it, and its truth means
// something else. So its place is the offset with the form in the top byte.
SiteLocation LocationOf(const Site& site) {
  const uint64_t tag = Placement::IsAddition(site.form) ? static_cast<uint64_t>(site.form) : 0;
  return {site.file->path(), tag << 56 | site.begin, site.end};
}

}  // namespace

NativeBuild::NativeBuild(const NativeProject& project, BuiltSchema built, Candidates& candidates)
    : project_(project), built_(std::move(built)), candidates_(candidates) {
  for (const Site& site : built_.schema.sites()) contents_.sites.push_back(LocationOf(site));
  for (const size_t patch : candidates.Remaining()) {
    Member& member = contents_.patches[patch];
    member.why_alone = candidates.WhyAlone(patch);
    for (const VariantId& id : built_.schema.VariantsOf(patch)) member.sites.push_back(id.site);
  }
  for (const auto& [path, file] : candidates.files()) {
    contents_.files.insert(path);
    // An optimizer's warning may depend on where a function is inlined, which no copy shows.
    for (const auto& [patch, part] : file.patches)
      contents_.patches[patch].needs_compile_check |= file.probe.strict && file.optimized;
  }
}

ClassRun NativeBuild::Run(Slot& slot, const ClassRequest& request) const {
  ClassRun result = RunOnce(slot, request, 0);
  // Woven functions have larger frames. If that may be why the stack ran out, a larger stack shows.
  constexpr int64_t kStackGrowthKb = 512;
  rlimit stack{};
  getrlimit(RLIMIT_STACK, &stack);
  if (request.leader && !result.failed_capture && result.run.exit.status == 128 + SIGSEGV &&
      result.run.exit.max_rss_kb > request.usual_rss_kb + kStackGrowthKb &&
      stack.rlim_cur != RLIM_INFINITY) {
    const ClassRequest alone{
        .test = request.test, .leader = request.leader, .seconds = request.seconds};
    result.doubtful =
        RunOnce(slot, alone, std::max<uint32_t>(16 * stack.rlim_cur >> 20, 1)).run.verdict ==
        Verdict::kPlausible;
  }
  return result;
}

ClassRun NativeBuild::RunOnce(Slot& slot, const ClassRequest& request,
                              uint32_t deep_stack_mb) const {
  const TestCase& test = project_.baseline.tests[request.test];
  const double own_run = test.seconds + kSecondsPerStart;
  const size_t followers = request.followers.size();
  // Enough to last until the first samples.
  const uint64_t visit_budget =
      VisitsIn(std::max(own_run, 2 * kTickSeconds / static_cast<double>(followers + 1)));
  ControlBlock control(built_.schema, request, visit_budget, deep_stack_mb);
  CaptureWatch watch(control, own_run, followers);

  RunOptions options{request.seconds, request.may_reuse_process, uint64_t{deep_stack_mb} << 20,
                     kTickSeconds + 5 * test.seconds};
  options.prepare = [&] { control.WriteTo(slot.OpenControlBlock()); };
  options.untouched = [&] { return control.Read().reached.empty(); };
  options.watch = [&] { return request.still_wanted() ? watch.Sample() : Tick::kAbort; };
  TestRun run = RunTest(slot, built_.layers, test, project_.config, options);
  ClassRun result = control.Read();
  result.run = std::move(run);
  if (!result.stopped) return result;
  for (const KnownLeaf* known : request.known_leaves.value()) {
    if (known->steps == result.trace->steps && known->hash == result.trace->hash)
      result.run = {known->verdict, known->message, {.forked = result.run.exit.forked}};
  }
  return result;
}

bool NativeBuild::CompilesAlone(Slot& slot, size_t patch) const {
  const std::vector<Edit>& edits = candidates_.outcomes().shard().patches[patch].edits;
  EnterPatched(project_, slot, edits);
  candidates_.outcomes().reporter().Count({.builds = 1});
  return std::ranges::all_of(edits, [&](const Edit& edit) {
    return std::ranges::all_of(candidates_.files().at(edit.path).units, [&](size_t unit) {
      return RunCompiler(slot, project_.code.units[unit].command, {"-S", "-g0", "-o", "/dev/null"},
                         project_.config)
          .ok();
    });
  });
}

}  // namespace patchsieve
