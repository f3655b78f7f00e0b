#include "worker/native/lane_job.h"

#include <algorithm>
#include <future>
#include <ranges>
#include <utility>

#include "worker/native/clang_query.h"
#include "worker/native/isolation.h"
#include "worker/native/native_build.h"
#include "worker/native/placing.h"
#include "worker/native/release_check.h"
#include "worker/native/screening.h"
#include "worker/native/undeclared_names.h"

namespace patchsieve {
namespace {

// Otherwise Clang's answers are about other copies than those that the probe judged.
bool IsCopiedAsAsked(Candidates& candidates) {
  return std::ranges::all_of(candidates.files(),
                             [](const auto& entry) { return entry.second.probe.in_place.empty(); });
}

class LaneJob {
 public:
  LaneJob(const NativeProject& project, Lane lane, Candidates candidates, bool isolated = false)
      : project_(project),
        lane_(std::move(lane)),
        candidates_(std::move(candidates)),
        isolated_(isolated) {}

  // Each step may reject a patch, or hand it back for plain validation.
  void Run() {
    if (!isolated_) {
      Screen(project_, candidates_);
      Isolate();
    }
    if (!analyzed_) Analyze();
    PlaceAll(project_, candidates_);
    std::optional<BuiltSchema> built = Build();
    if (built) ShedReleasers(project_, candidates_, built->back_references);
    lane_.enter(LanePhase::kTests);
    if (built && !candidates_.Remaining().empty())
      lane_.run_tests(NativeBuild(project_, std::move(*built), candidates_));
    if (background_.valid()) background_.get();
  }

 private:
  // Clang's errors are a guess at what compiles. It shortens the probe, and with a spare slot it
  // lets the later steps go ahead meanwhile.
  void Isolate() {
    const auto files = std::views::values(candidates_.files());
    // Clang is asked without warnings. Where those are errors in C, it would let a call of an
    // undeclared function through, and the link would fail.
    const bool guesses_well = std::ranges::all_of(files, [](const WovenFile& file) {
      return file.is_cxx || file.strictness == CompileCommand::Strictness::kLenient;
    });
    const bool overlaps = guesses_well && project_.share > 1;
    if (!overlaps && std::ranges::none_of(files, &WovenFile::is_cxx)) {
      lane_.enter(LanePhase::kIsolation);
      return patchsieve::Isolate(project_, candidates_);
    }
    const std::set<size_t> likely = Analyze();
    if (overlaps && !likely.empty()) return IsolateInBackground(likely);
    lane_.enter(LanePhase::kIsolation);
    IsolateByWitnesses(project_, candidates_);
    analyzed_ =
        IsCopiedAsAsked(candidates_) && std::ranges::includes(likely, candidates_.Remaining());
  }

  // This job goes on with the likely patches, while the project's compiler judges them all. Only
  // its word counts: what it rejects is never switched on, and what it alone accepts gets a job of
  // its own.
  void IsolateInBackground(const std::set<size_t>& likely) {
    Candidates all = std::exchange(candidates_, candidates_.CopyOf(likely));
    background_ = std::async(std::launch::async, [this, likely, all = std::move(all)]() mutable {
      NativeProject beside = project_;
      --beside.share;
      try {
        IsolateByWitnesses(beside, all);
        probed_.set_value(all.SplitOff(IsCopiedAsAsked(all) ? likely : std::set<size_t>()));
      } catch (...) {
        return probed_.set_exception(std::current_exception());
      }
      Lane quiet = lane_;
      quiet.enter = [](LanePhase) {};
      LaneJob(beside, std::move(quiet), std::move(all), /*isolated=*/true).Run();
    });
  }

  std::set<size_t> Analyze() {
    lane_.enter(LanePhase::kAnalysis);
    analyzed_ = true;
    return AskClang(project_, candidates_);
  }

  std::optional<BuiltSchema> Build() {
    lane_.enter(LanePhase::kSchemaBuild);
    return BuildSchema(project_, candidates_, [this] {
      if (background_.valid()) candidates_.Follow(probed_.get_future().get());
    });
  }

  const NativeProject& project_;
  const Lane lane_;
  Candidates candidates_;
  bool isolated_, analyzed_ = false;
  std::promise<Candidates> probed_;
  std::future<void> background_;  // Last, so that it ends before what it uses.
};

}  // namespace

void ValidateLane(const NativeProject& project, const Lane& lane) {
  LaneJob(project, lane, Candidates(project, lane.outcomes, lane.patches)).Run();
}

}  // namespace patchsieve
