#include "worker/reporter.h"

#include <utility>

#include "core/text.h"

namespace patchsieve {

void Reporter::Decide(const Digest& patch, Outcome outcome) {
  outcome.message = Printable(outcome.message);
  outcome.warning = Printable(outcome.warning);
  const std::lock_guard lock(mutex_);
  progress_.outcomes.emplace_back(patch, std::move(outcome));
}

void Reporter::AddLeaf(Leaf leaf) {
  const std::lock_guard lock(mutex_);
  progress_.leaves.push_back(std::move(leaf));
}

void Reporter::AddUnreached(Unreached unreached) {
  const std::lock_guard lock(mutex_);
  progress_.site_facts.unreached.push_back(std::move(unreached));
}

void Reporter::AddKnownLeaf(KnownLeaf leaf) {
  leaf.message = Printable(leaf.message);
  const std::lock_guard lock(mutex_);
  progress_.site_facts.known_leaves.push_back(std::move(leaf));
}

void Reporter::Withdraw(const std::vector<Digest>& patches) {
  const std::lock_guard lock(mutex_);
  withdrawn_.insert(withdrawn_.end(), patches.begin(), patches.end());
}

std::vector<Digest> Reporter::TakeWithdrawn() {
  const std::lock_guard lock(mutex_);
  return std::exchange(withdrawn_, {});
}

void Reporter::Count(const Effort& effort) {
  const std::lock_guard lock(mutex_);
  progress_.effort += effort;
}

void Reporter::CountPhase() {
  const auto now = std::chrono::steady_clock::now();
  const std::chrono::duration<double> span = now - std::exchange(counted_until_, now);
  if (!phase_.empty()) progress_.effort.seconds[phase_] += span.count();
}

void Reporter::StartPhase(const std::string& phase) {
  const std::lock_guard lock(mutex_);
  CountPhase();
  phase_ = phase;
}

bool Reporter::HasNews() {
  const std::lock_guard lock(mutex_);
  return !progress_.outcomes.empty() || !progress_.leaves.empty() || phase_ != reported_phase_;
}

Progress Reporter::Take() {
  const std::lock_guard lock(mutex_);
  CountPhase();
  progress_.phase = reported_phase_ = phase_;
  progress_.wait = waits_.Longest();
  return std::exchange(progress_, {});
}

}  // namespace patchsieve
