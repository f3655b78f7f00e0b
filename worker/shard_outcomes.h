// What has become of each patch of a shard. Patches are named by their index in it.
#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <set>

#include "worker/reporter.h"

namespace patchsieve {

// Where each stage sends the patches that leave it. Safe to call from any thread.
class ShardOutcomes {
 public:
  ShardOutcomes(const Shard& shard, Reporter& reporter) : shard_(shard), reporter_(reporter) {}

  // Hears of each patch that the scheduler gives up. It is set before any can be.
  std::function<void(size_t)> on_given_up = [](size_t) {};

  void Decide(size_t patch, Outcome outcome);
  // Its outcome was reported by way of another object.
  void NoteDecided(size_t patch);

  // The patch needs a build of its own, unless it is decided after all. The first reason stays.
  void FallBack(size_t patch, const char* reason);
  // Null where it has not fallen back.
  const char* ReasonOf(size_t patch) const;

  // The patches that went to another worker, after the first `known`. They count as decided.
  std::vector<size_t> Withdrawn(size_t known);
  bool IsDecided(size_t patch);

  std::vector<size_t> Undecided() const;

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
