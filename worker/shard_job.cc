#include "worker/shard_job.h"

#include <algorithm>

#include "core/reason.h"
#include "worker/native/lane_job.h"
#include "worker/native/lanes.h"
#include "worker/plain.h"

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

// In a tiny project a schema costs little, and its runs leave facts for later patches.
const char* WhyNoSchema(const PreparedProject& project, const Shard& shard) {
  constexpr double kTinyBuildSeconds = 1;
  if (!shard.techniques.schema) return reason::kRequested;
  const bool lone = shard.patches.size() == 1 && project.baseline.build_seconds > kTinyBuildSeconds;
  return lone ? reason::kLonePatch : nullptr;
}

void ValidateOnSchemata(PreparedProject project, ShardOutcomes& outcomes) {
  const auto lanes = SplitIntoLanes(project, outcomes.shard());
  Phases phases(outcomes.reporter(), lanes.size());
  project.share = std::max<size_t>(1, project.pool.size() / std::max<size_t>(1, lanes.size()));
  InParallel(lanes.size(), [&](size_t lane) {
    try {
      ValidateLane(project, outcomes, lanes[lane],
                   [&](LanePhase phase) { phases.Enter(lane, phase); });
    } catch (const MachineError&) {  // NOLINT(bugprone-empty-catch)
      // A schema may be too large for the machine where its patches are not. If the trouble
      // lasts, plain validation gives each of them E.
    }
  });
}

}  // namespace

void ShardOutcomes::Decide(size_t patch, Outcome outcome) {
  reporter_.Decide(shard_.patches[patch].id, std::move(outcome));
  const std::lock_guard lock(mutex_);
  decided_.insert(patch);
}

std::vector<size_t> ShardOutcomes::Withdrawn(size_t known) {
  const std::vector<Digest> list = reporter_.TakeWithdrawn();
  const std::set<Digest> ids(list.begin(), list.end());
  const std::lock_guard lock(mutex_);
  for (size_t patch = 0; !ids.empty() && patch < shard_.patches.size(); ++patch) {
    if (!ids.contains(shard_.patches[patch].id)) continue;
    withdrawn_.push_back(patch);
    decided_.insert(patch);
  }
  return {withdrawn_.begin() + static_cast<ptrdiff_t>(known), withdrawn_.end()};
}

bool ShardOutcomes::IsDecided(size_t patch) {
  Withdrawn(0);
  const std::lock_guard lock(mutex_);
  return decided_.contains(patch);
}

void ShardOutcomes::FallBack(size_t patch, const char* reason) {
  const std::lock_guard lock(mutex_);
  reasons_.try_emplace(patch, reason);
}

std::vector<std::pair<size_t, const char*>> ShardOutcomes::Undecided(const char* otherwise) const {
  const std::lock_guard lock(mutex_);
  std::vector<std::pair<size_t, const char*>> undecided;
  for (size_t patch = 0; patch < shard_.patches.size(); ++patch) {
    if (decided_.contains(patch)) continue;
    undecided.emplace_back(patch, reasons_.contains(patch) ? reasons_.at(patch) : otherwise);
  }
  return undecided;
}

void ValidateShard(const PreparedProject& project, const Shard& shard, Reporter& reporter) {
  ShardOutcomes outcomes(shard, reporter);
  const char* plain_reason = WhyNoSchema(project, shard);
  if (plain_reason == nullptr) ValidateOnSchemata(project, outcomes);
  reporter.StartPhase("plain");
  const auto rest =
      outcomes.Undecided(plain_reason == nullptr ? reason::kSchemaFailed : plain_reason);
  project.pool.ForEach(rest.size(), [&](Slot& slot, size_t index) {
    const auto [patch, reason] = rest[index];
    if (outcomes.IsDecided(patch)) return;
    Outcome outcome =
        ValidatePlainly(project, slot, shard.patches[patch], shard.techniques, reporter);
    outcome.by = Route::kPlain;
    outcome.reason = reason;
    outcomes.Decide(patch, std::move(outcome));
  });
  reporter.StartPhase("");
}

}  // namespace patchsieve
