#include "worker/shard_job.h"

#include <algorithm>

#include "core/reason.h"
#include "worker/plain_route.h"
#include "worker/rebased_group.h"
#include "worker/scheduler.h"

namespace patchsieve {
namespace {

// A shard is in the phase of its slowest lane.
class Phases {
 public:
  Phases(Reporter& reporter, size_t lanes) : reporter_(reporter), phases_(lanes) {
    reporter_.StartPhase(kNames[0]);
  }

  void Enter(size_t lane, LanePhase phase) {
    const std::lock_guard lock(mutex_);
    phases_[lane] = phase;
    reporter_.StartPhase(kNames[static_cast<size_t>(std::ranges::min(phases_))]);
  }

 private:
  static constexpr const char* kNames[] = {"isolation", "analysis", "schema build", "tests"};

  Reporter& reporter_;
  std::mutex mutex_;
  std::vector<LanePhase> phases_;
};

using Patches = std::vector<size_t>;

// `on_screened` gets the patches that have fallen back before their lanes' first phases.
void ValidateOnSchemata(PreparedProject project, ShardOutcomes& outcomes,
                        const std::function<void(Patches)>& on_screened) {
  std::vector<Patches> lanes = project.engine.SplitIntoLanes(project, outcomes.shard());
  if (project.baseline.NeedsGuard() && !project.is_rebased) {
    for (Patches& lane : lanes) outcomes.AddGuard(lane);
  }
  Phases phases(outcomes.reporter(), lanes.size());
  project.share = std::max<size_t>(1, project.pool.size() / std::max<size_t>(1, lanes.size()));
  std::mutex mutex;
  std::set<size_t> screened_lanes;
  Patches fallen;
  const auto enter = [&](size_t lane, LanePhase phase) {
    phases.Enter(lane, phase);
    const std::lock_guard lock(mutex);
    if (!screened_lanes.insert(lane).second) return;
    std::ranges::copy_if(lanes[lane], std::back_inserter(fallen), [&](size_t patch) {
      return !outcomes.IsGuard(patch) && outcomes.ReasonOf(patch) != nullptr;
    });
    if (screened_lanes.size() == lanes.size()) on_screened(fallen);
  };
  InParallel(lanes.size(), [&](size_t lane) {
    try {
      project.engine.Validate(
          {project, outcomes, lanes[lane], [&](LanePhase phase) { enter(lane, phase); },
           [&](const SharedBuild& build) { RunSchedule(project, build, outcomes); }});
    } catch (const MachineError&) {  // NOLINT(bugprone-empty-catch)
      // A schema may be too large for the machine where its patches are not. If the trouble
      // lasts, plain validation gives each of them E.
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): likewise.
    }
    outcomes.EndGuard(lanes[lane]);
  });
}

Patches WithoutGroups(const PreparedProject& project, const Shard& shard, Patches patches) {
  for (const Patches& group : FindGroups(project, shard, patches))
    std::erase_if(patches, [&](size_t patch) { return std::ranges::count(group, patch) > 0; });
  return patches;
}

void ValidateGroups(const PreparedProject& project, const BaselineSite& site,
                    ShardOutcomes& outcomes, Patches left) {
  // No schema is to be trusted where one has failed the known fix.
  std::erase_if(left, [&](size_t patch) {
    const char* why = outcomes.ReasonOf(patch);
    return why != nullptr && std::string_view(why) == reason::kReferenceFails;
  });
  for (const Patches& group : FindGroups(project, outcomes.shard(), left)) {
    outcomes.reporter().StartPhase("analysis");
    try {
      const auto rebased = RebasedGroup::Make(project, site, outcomes, group);
      if (!rebased) continue;
      ShardOutcomes inner(rebased->shard(), project.baseline, outcomes.reporter());
      ValidateOnSchemata(rebased->project(), inner, [](const Patches&) {});
      for (size_t n = 0; n < group.size(); ++n) {
        if (inner.IsDecided(n)) outcomes.NoteDecided(group[n]);
      }
    } catch (const MachineError&) {       // NOLINT(bugprone-empty-catch): as for a schema.
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): no room for a copy.
    }
  }
}

}  // namespace

// In a tiny project a schema costs little, and its runs leave facts for later patches. Only many
// such projects add up.
const char* WhyNoSchema(const PreparedProject& project, const Shard& shard, bool among_many) {
  constexpr double kTinyBuildSeconds = 1;
  constexpr size_t kBuildsForAnalysisAndSchema = 4;
  if (!shard.techniques.schema) return reason::kRequested;
  const size_t count = shard.patches.size();
  if (count == 1 && (among_many || project.baseline.build_seconds > kTinyBuildSeconds))
    return reason::kLonePatch;
  const bool is_dearer =
      count <= kBuildsForAnalysisAndSchema &&
      ((among_many && !project.engine.HasAnalysis()) || project.engine.HasDearChecks(shard));
  return is_dearer ? reason::kFewPatches : nullptr;
}

void ValidateShard(const PreparedProject& project, const BaselineSite& site, const Shard& shard,
                   const char* plain_reason, Reporter& reporter) {
  ShardOutcomes outcomes(shard, project.baseline, reporter);
  PlainRoute plain(project, outcomes);
  if (plain_reason == nullptr) {
    outcomes.on_given_up = [&](size_t patch) { plain.StartEarly({patch}); };
    ValidateOnSchemata(project, outcomes, [&](Patches fallen) {
      plain.StartEarly(WithoutGroups(project, shard, std::move(fallen)));
    });
    ValidateGroups(project, site, outcomes, plain.Waiting());
  }
  reporter.StartPhase("plain");
  plain.Finish(plain_reason == nullptr ? reason::kSchemaFailed : plain_reason);
  reporter.StartPhase("");
}

}  // namespace patchsieve
