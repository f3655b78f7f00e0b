#include "worker/shard_outcomes.h"

namespace patchsieve {

void ShardOutcomes::Decide(size_t patch, Outcome outcome) {
  reporter_.Decide(shard_.patches[patch].id, std::move(outcome));
  NoteDecided(patch);
}

void ShardOutcomes::NoteDecided(size_t patch) {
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

const char* ShardOutcomes::ReasonOf(size_t patch) const {
  const std::lock_guard lock(mutex_);
  return reasons_.contains(patch) ? reasons_.at(patch) : nullptr;
}

std::vector<size_t> ShardOutcomes::Undecided() const {
  const std::lock_guard lock(mutex_);
  std::vector<size_t> undecided;
  for (size_t patch = 0; patch < shard_.patches.size(); ++patch) {
    if (!decided_.contains(patch)) undecided.push_back(patch);
  }
  return undecided;
}

}  // namespace patchsieve
