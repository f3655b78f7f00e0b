// What has become of each patch of a shard. Patches are named by their index in it.
#pragma once

#include <map>
#include <mutex>
#include <set>

#include "worker/reporter.h"

namespace patchsieve {

// Where each stage sends the patches that leave it. Safe to call from any thread.
class ShardOutcomes {
 public:
  ShardOutcomes(const Shard& shard, Reporter& reporter) : shard_(shard), reporter_(reporter) {}

  void Decide(size_t patch, Outcome outcome);
  // Its outcome was reported by way of another object.
  void NoteDecided(size_t patch);

  // The patch needs a build of its own.
  void FallBack(size_t patch, const char* reason);

  // The patches that went to another worker, after the first `known`. They count as decided.
  std::vector<size_t> Withdrawn(size_t known);
  bool IsDecided(size_t patch);

  // Every patch without an outcome, with its reason. `otherwise` is for those that have none.
  std::vector<std::pair<size_t, const char*>> Undecided(const char* otherwise) const;

  const Shard& shard() const { return shard_; }
  Reporter& reporter() const { return reporter_; }

 private:
  const Shard& shard_;
  Reporter& reporter_;
  mutable std::mutex mutex_;
  std::set<size_t> decided_;
  std::vector<size_t> withdrawn_;
  std::map<size_t, const char*> reasons_;
};

}  // namespace patchsieve
