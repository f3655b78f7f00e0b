// What has become of each patch of a shard. Patches are named by their index in it.
#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <set>

#include "worker/baseline.h"
#include "worker/reporter.h"

namespace patchsieve {

// Where each stage sends the patches that leave it. Safe to call from any thread.
class ShardOutcomes {
 public:
  ShardOutcomes(Shard shard, const Baseline& baseline, Reporter& reporter)
      : shard_(std::move(shard)), baseline_(baseline), reporter_(reporter) {}

  // Hears of each patch that the scheduler gives up. It is set before any can be.
  std::function<void(size_t)> on_given_up = [](size_t) {};

  // Adds the known fix to the shard and to the lane, before any work starts. A verdict of the lane
  // is then held back until the fix has passed the tests that it rests on. Should the fix be
  // rejected, those that are held or still to come are void, and their patches fall back.
  void AddGuard(std::vector<size_t>& lane);
  void NoteGuardPassed(size_t patch, const std::string& test);
  // Once the lane is done. Where the fix has no verdict there, the others stand.
  void EndGuard(const std::vector<size_t>& lane);
  bool IsGuard(size_t patch) const { return patch >= patch_count_; }

  void Decide(size_t patch, Outcome outcome);
  // Its outcome was reported by way of another object.
  void NoteDecided(size_t patch);

  // The patch needs a build of its own, unless it is decided after all. The first reason stays.
  void FallBack(size_t patch, const char* reason);
  // Null where it has not fallen back.
  const char* ReasonOf(size_t patch) const;
  // What an engine suspects of a patch joins its outcome, on whichever route. Empty for none.
  void NoteWarning(size_t patch, const std::string& warning);
  bool HasWarning(size_t patch) const;

  // The patches that went to another worker, after the first `known`. They count as decided.
  std::vector<size_t> Withdrawn(size_t known);
  bool IsDecided(size_t patch);

  std::vector<size_t> Undecided() const;

  const Shard& shard() const { return shard_; }
  Reporter& reporter() const { return reporter_; }

 private:
  struct Guard {
    enum class State : uint8_t { kPending, kPassed, kFailed };

    State state = State::kPending;
    std::set<std::string> passed;
    std::vector<std::pair<size_t, Outcome>> held;

    bool Covers(const Outcome& outcome) const;
  };

  // These need the lock.
  void Settle(Guard& guard, Guard::State state);
  void Deliver(size_t patch, Outcome outcome, bool stands);

  Shard shard_;
  const size_t patch_count_ = shard_.patches.size();
  const Baseline& baseline_;
  Reporter& reporter_;
  mutable std::mutex mutex_;
  std::set<size_t> decided_;
  std::vector<size_t> withdrawn_;
  std::map<size_t, const char*> reasons_;
  std::map<size_t, std::string> warnings_;
  std::map<size_t, Guard> guards_;
  std::map<size_t, size_t> guard_of_;
};

}  // namespace patchsieve
