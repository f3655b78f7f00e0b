#include "worker/native/lane_job.h"

#include <algorithm>
#include <future>
#include <ranges>

#include "worker/native/clang_query.h"
#include "worker/native/isolation.h"
#include "worker/native/placing.h"
#include "worker/native/undeclared_names.h"
#include "worker/scheduler.h"

namespace patchsieve {
namespace {

class LaneJob {
 public:
  LaneJob(const PreparedProject& project, std::function<void(LanePhase)> on_phase)
      : project_(project), on_phase_(std::move(on_phase)) {}

  void Run(Candidates& candidates) const {
    const auto files = std::views::values(candidates.files());
    // Clang is asked without warnings. Where those are errors in C, it would let a call of an
    // undeclared function through, and the link would fail.
    const bool guesses_well = std::ranges::all_of(files, [](const WovenFile& file) {
      return file.is_cxx || file.strictness == CompileCommand::Strictness::kLenient;
    });
    const bool overlaps = guesses_well && project_.share > 1;
    if (!overlaps && std::ranges::none_of(files, &WovenFile::is_cxx)) {
      on_phase_(LanePhase::kIsolation);
      Isolate(project_, candidates);
      return RunProbed(candidates);
    }
    on_phase_(LanePhase::kAnalysis);
    const std::set<size_t> likely = AskClang(project_, candidates);
    if (overlaps && !likely.empty()) return BuildBesideProbe(candidates, likely);
    on_phase_(LanePhase::kIsolation);
    IsolateByWitnesses(project_, candidates);
    if (!IsCopiedAsAsked(candidates) || !std::ranges::includes(likely, candidates.Remaining()))
      return RunProbed(candidates);
    BuildAndTest(candidates, [] {});
  }

 private:
  // Otherwise Clang's answers are about other copies than those that the probe judged.
  static bool IsCopiedAsAsked(Candidates& candidates) {
    return std::ranges::all_of(
        candidates.files(), [](const auto& entry) { return entry.second.probe.in_place.empty(); });
  }

  void RunProbed(Candidates& candidates) const {
    on_phase_(LanePhase::kAnalysis);
    AskClang(project_, candidates);
    BuildAndTest(candidates, [] {});
  }

  void BuildAndTest(Candidates& candidates, std::function<void()> await_probe) const {
    PlaceAll(project_, candidates);
    on_phase_(LanePhase::kSchemaBuild);
    const auto built = BuildSchema(project_, candidates, std::move(await_probe));
    on_phase_(LanePhase::kTests);
    if (built) RunSchedule(project_, *built, candidates);
  }

  // The schema is built from the patches that Clang accepts, while the project's compiler judges
  // them all. Only its word counts: what it rejects is never switched on, and what it alone accepts
  // gets a second schema.
  void BuildBesideProbe(Candidates& all, const std::set<size_t>& likely) const {
    Candidates woven = all.CopyOf(likely);
    PreparedProject beside = project_;
    --beside.share;
    std::promise<Candidates> probed;
    InParallel(2, [&](size_t side) {
      if (side == 0) return BuildAndTest(woven, [&] { woven.Follow(probed.get_future().get()); });
      try {
        IsolateByWitnesses(beside, all);
        probed.set_value(all.SplitOff(IsCopiedAsAsked(all) ? likely : std::set<size_t>()));
      } catch (...) {
        return probed.set_exception(std::current_exception());
      }
      LaneJob(beside, [](LanePhase) {}).RunProbed(all);
    });
  }

  const PreparedProject& project_;
  std::function<void(LanePhase)> on_phase_;
};

}  // namespace

void ValidateLane(const PreparedProject& project, ShardOutcomes& outcomes,
                  const std::vector<size_t>& lane, const std::function<void(LanePhase)>& on_phase) {
  Candidates candidates(project, outcomes, lane);
  LaneJob(project, on_phase).Run(candidates);
}

}  // namespace patchsieve
