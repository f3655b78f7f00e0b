// Collects what a shard's slots learn, until the worker sends it. Safe to call from any thread.
#pragma once

#include <chrono>
#include <mutex>

#include "core/job.h"
#include "sandbox/wait_list.h"

namespace patchsieve {

class Reporter {
 public:
  void Decide(const Digest& patch, Outcome outcome);
  void AddLeaf(Leaf leaf);
  void AddUnreached(Unreached unreached);
  void AddKnownLeaf(KnownLeaf leaf);
  void Count(const Effort& effort);

  // Ends the current phase, whose time is then counted. An empty name starts none.
  void StartPhase(const std::string& phase);

  WaitList& waits() { return waits_; }

  // Everything since the last call.
  Progress Take();
  bool HasNews();

  // The other direction: the coordinator has given these patches to another worker.
  void Withdraw(const std::vector<Digest>& patches);
  std::vector<Digest> TakeWithdrawn();

 private:
  void CountPhase();

  std::mutex mutex_;
  Progress progress_;
  WaitList waits_;
  std::vector<Digest> withdrawn_;
  std::string phase_, reported_phase_;
  std::chrono::steady_clock::time_point counted_until_;
};

}  // namespace patchsieve
