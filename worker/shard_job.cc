#include "worker/shard_job.h"

#include "core/reason.h"
#include "worker/candidates.h"
#include "worker/isolation.h"
#include "worker/placing.h"
#include "worker/plain.h"
#include "worker/scheduler.h"
#include "worker/schema_build.h"

namespace patchsieve {
namespace {

void ValidateOnSchema(const Workshop& workshop, Ledger& ledger) {
  Reporter& reporter = ledger.reporter();
  reporter.StartPhase("isolation");
  Candidates candidates(workshop, ledger);
  Isolate(workshop, candidates);
  reporter.StartPhase("analysis");
  PlaceAll(workshop, candidates);
  reporter.StartPhase("schema build");
  const std::optional<BuiltSchema> built = BuildSchema(workshop, candidates);
  reporter.StartPhase("tests");
  if (built) RunSchedule(workshop, *built, candidates);
}

}  // namespace

void Ledger::Decide(size_t patch, Outcome outcome) {
  reporter_.Decide(shard_.patches[patch].id, std::move(outcome));
  const std::lock_guard lock(mutex_);
  decided_.insert(patch);
}

std::vector<size_t> Ledger::TakeWithdrawn() {
  const std::vector<Digest> list = reporter_.TakeWithdrawn();
  const std::set<Digest> ids(list.begin(), list.end());
  std::vector<size_t> patches;
  for (size_t patch = 0; !ids.empty() && patch < shard_.patches.size(); ++patch) {
    if (ids.contains(shard_.patches[patch].id)) patches.push_back(patch);
  }
  const std::lock_guard lock(mutex_);
  decided_.insert(patches.begin(), patches.end());
  return patches;
}

bool Ledger::IsDecided(size_t patch) {
  TakeWithdrawn();
  const std::lock_guard lock(mutex_);
  return decided_.contains(patch);
}

void Ledger::FallBack(size_t patch, const char* reason) {
  const std::lock_guard lock(mutex_);
  reasons_.try_emplace(patch, reason);
}

std::vector<std::pair<size_t, const char*>> Ledger::Undecided(const char* otherwise) const {
  const std::lock_guard lock(mutex_);
  std::vector<std::pair<size_t, const char*>> undecided;
  for (size_t patch = 0; patch < shard_.patches.size(); ++patch) {
    if (decided_.contains(patch)) continue;
    undecided.emplace_back(patch, reasons_.contains(patch) ? reasons_.at(patch) : otherwise);
  }
  return undecided;
}

void ValidateShard(const Workshop& workshop, const Shard& shard, Reporter& reporter) {
  Ledger ledger(shard, reporter);
  const char* otherwise = reason::kRequested;
  if (shard.techniques.schema) {
    otherwise = reason::kSchemaFailed;
    try {
      ValidateOnSchema(workshop, ledger);
    } catch (const MachineError&) {  // NOLINT(bugprone-empty-catch)
      // A schema may be too large for the machine where its patches are not. If the trouble
      // lasts, each of them gets E below.
    }
  }
  reporter.StartPhase("plain");
  const auto rest = ledger.Undecided(otherwise);
  workshop.pool.ForEach(rest.size(), [&](Slot& slot, size_t index) {
    const auto [patch, reason] = rest[index];
    if (ledger.IsDecided(patch)) return;
    Outcome outcome =
        ValidatePlainly(workshop, slot, shard.patches[patch], shard.techniques, reporter);
    outcome.by = Route::kPlain;
    outcome.reason = reason;
    ledger.Decide(patch, std::move(outcome));
  });
  reporter.StartPhase("");
}

}  // namespace patchsieve
