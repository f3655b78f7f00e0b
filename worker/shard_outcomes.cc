#include "worker/shard_outcomes.h"

#include <algorithm>
#include <utility>

#include "core/reason.h"

namespace patchsieve {

void ShardOutcomes::AddGuard(std::vector<size_t>& lane) {
  const size_t guard = shard_.patches.size();
  ShardPatch fix{DigestOf("guard " + std::to_string(guard)), baseline_.reference};
  // A resumed shard must not start all over again.
  if (!lane.empty()) fix.passed = shard_.patches[lane[0]].passed;
  for (const size_t patch : lane) {
    std::erase_if(fix.passed, [&](uint32_t test) {
      return !std::ranges::binary_search(shard_.patches[patch].passed, test);
    });
  }
  shard_.patches.push_back(std::move(fix));
  guards_[guard] = {};
  for (const size_t patch : lane) guard_of_[patch] = guard;
  lane.push_back(guard);
}

bool ShardOutcomes::Guard::Covers(const Outcome& outcome) const {
  if (outcome.verdict == Verdict::kUncompilable) return !passed.empty();
  return outcome.row.empty() &&
         (passed.contains(outcome.test) || passed.contains(ClassOfTest(outcome.test)));
}

void ShardOutcomes::NoteGuardPassed(size_t patch, const std::string& test) {
  const std::lock_guard lock(mutex_);
  Guard& guard = guards_.at(patch);
  guard.passed.insert(test);
  for (auto& [other, outcome] : std::exchange(guard.held, {})) {
    if (guard.Covers(outcome)) {
      Deliver(other, std::move(outcome), true);
    } else {
      guard.held.emplace_back(other, std::move(outcome));
    }
  }
}

void ShardOutcomes::EndGuard(const std::vector<size_t>& lane) {
  const std::lock_guard lock(mutex_);
  if (!lane.empty() && IsGuard(lane.back())) Settle(guards_.at(lane.back()), Guard::State::kPassed);
}

void ShardOutcomes::Decide(size_t patch, Outcome outcome) {
  const std::lock_guard lock(mutex_);
  decided_.insert(patch);
  if (IsGuard(patch)) {
    const auto is_chance = [&](const TestCase& test) {
      return test.flaky && test.name == ClassOfTest(outcome.test);
    };
    const bool passed =
        outcome.verdict == Verdict::kPlausible || std::ranges::any_of(baseline_.tests, is_chance);
    return Settle(guards_.at(patch), passed ? Guard::State::kPassed : Guard::State::kFailed);
  }
  if (outcome.by == Route::kPlain || !guard_of_.contains(patch))
    return Deliver(patch, std::move(outcome), true);
  Guard& guard = guards_.at(guard_of_.at(patch));
  if (guard.state != Guard::State::kPending)
    return Deliver(patch, std::move(outcome), guard.state == Guard::State::kPassed);
  if (guard.Covers(outcome)) return Deliver(patch, std::move(outcome), true);
  guard.held.emplace_back(patch, std::move(outcome));
}

void ShardOutcomes::Settle(Guard& guard, Guard::State state) {
  if (guard.state != Guard::State::kPending) return;
  guard.state = state;
  for (auto& [patch, outcome] : std::exchange(guard.held, {}))
    Deliver(patch, std::move(outcome), state == Guard::State::kPassed);
}

void ShardOutcomes::Deliver(size_t patch, Outcome outcome, bool stands) {
  if (!stands) {
    decided_.erase(patch);
    reasons_[patch] = reason::kReferenceFails;
    return;
  }
  const ShardPatch& about = shard_.patches[patch];
  const auto warn = [&](const std::string& warning) {
    if (!warning.empty()) outcome.warning += (outcome.warning.empty() ? "" : "; ") + warning;
  };
  if (warnings_.contains(patch) && outcome.verdict != Verdict::kUncompilable)
    warn(warnings_.at(patch));
  if (outcome.verdict == Verdict::kPlausible) warn(baseline_.TestDataWarning(about.edits));
  reporter_.Decide(about.id, std::move(outcome));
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
  if (IsGuard(patch)) Settle(guards_.at(patch), Guard::State::kPassed);
  reasons_.try_emplace(patch, reason);
}

const char* ShardOutcomes::ReasonOf(size_t patch) const {
  const std::lock_guard lock(mutex_);
  return reasons_.contains(patch) ? reasons_.at(patch) : nullptr;
}

void ShardOutcomes::NoteWarning(size_t patch, const std::string& warning) {
  const std::lock_guard lock(mutex_);
  if (!warning.empty()) warnings_[patch] = warning;
}

bool ShardOutcomes::HasWarning(size_t patch) const {
  const std::lock_guard lock(mutex_);
  return warnings_.contains(patch);
}

std::vector<size_t> ShardOutcomes::Undecided() const {
  const std::lock_guard lock(mutex_);
  std::vector<size_t> undecided;
  for (size_t patch = 0; patch < patch_count_; ++patch) {
    if (!decided_.contains(patch)) undecided.push_back(patch);
  }
  return undecided;
}

}  // namespace patchsieve
