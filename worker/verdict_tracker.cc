#include "worker/verdict_tracker.h"

#include <algorithm>
#include <utility>

#include "core/campaign.h"
#include "core/reason.h"

namespace patchsieve {

VerdictTracker::VerdictTracker(const PreparedProject& project, const SharedBuild& build,
                               ShardOutcomes& outcomes)
    : project_(project),
      build_(build),
      outcomes_(outcomes),
      members_(outcomes_.shard().patches.size()),
      salt_(RandomName()) {
  const size_t tests = project.baseline.tests.size();
  std::map<std::pair<std::string, std::vector<uint32_t>>, size_t> first_of;
  for (const auto& [patch, woven] : build.contents().patches) {
    Member& member = members_[patch];
    member = {true, tests - outcomes_.shard().patches[patch].passed.size(), woven.why_alone};
    outcomes_.NoteWarning(patch, woven.warning);
    if (member.tests_left == 0) Finish(patch);
    if (woven.fingerprint.empty() || !outcomes.shard().techniques.dedup) continue;
    const auto [first, is_new] =
        first_of.try_emplace({woven.fingerprint, outcomes.shard().patches[patch].passed}, patch);
    member.is_twin = !is_new;
    if (member.is_twin) members_[first->second].twins.push_back(patch);
  }
}

std::vector<size_t> VerdictTracker::WithTwins(std::vector<size_t> patches) const {
  for (size_t n = 0; n < patches.size(); ++n)
    std::ranges::copy(members_[patches[n]].twins, std::back_inserter(patches));
  return patches;
}

std::vector<size_t> VerdictTracker::WaitingFor(size_t test) const {
  std::vector<size_t> patches;
  for (size_t patch = 0; patch < members_.size(); ++patch) {
    if (IsAlive(patch) && !members_[patch].is_twin &&
        !std::ranges::binary_search(outcomes_.shard().patches[patch].passed, test))
      patches.push_back(patch);
  }
  return patches;
}

void VerdictTracker::DropWithdrawn() {
  for (const size_t patch : outcomes_.Withdrawn(withdrawn_count_)) {
    // It goes on running for its twins, and a second verdict does no harm.
    if (members_[patch].twins.empty()) members_[patch].alive = false;
    ++withdrawn_count_;
  }
}

void VerdictTracker::Conclude(size_t test, const std::vector<size_t>& patches, const TestRun& run,
                              std::vector<Turn> way) {
  const std::string name = Hasher().Add(salt_).Add(++run_count_).Finish().substr(0, 16);
  const bool all_tests = outcomes_.shard().techniques.all_tests;
  Leaf leaf{static_cast<uint32_t>(test), {}, run.verdict, std::move(way)};
  for (const size_t patch : WithTwins(patches)) {
    Member& member = members_[patch];
    if (!member.alive) continue;
    if (!outcomes_.IsGuard(patch)) {
      leaf.patches.push_back(outcomes_.shard().patches[patch].id);
    } else if (run.verdict == Verdict::kPlausible) {
      outcomes_.NoteGuardPassed(patch, project_.baseline.tests[test].name);
    }
    const bool rejects = NoteRun(member.outcome, project_.baseline.tests, test, run, all_tests);
    if (rejects || member.outcome.run.empty()) member.outcome.run = name;
    if (--member.tests_left == 0 || (rejects && !all_tests)) Finish(patch);
  }
  if (!leaf.patches.empty()) outcomes_.reporter().AddLeaf(std::move(leaf));
}

void VerdictTracker::Finish(size_t patch) {
  Member& member = members_[patch];
  if (member.doubts > 0 && member.outcome.verdict == Verdict::kPlausible) return FallBack({patch});
  member.alive = false;
  member.outcome.by = IsAlone(patch) ? Route::kSchema : Route::kTree;
  member.outcome.reason = IsAlone(patch) ? member.why_alone : "";
  if (build_.contents().patches.at(patch).needs_compile_check &&
      member.outcome.verdict == Verdict::kPlausible) {
    unconfirmed_.push_back(patch);
  } else {
    outcomes_.Decide(patch, std::move(member.outcome));
  }
}

void VerdictTracker::NoteAlone(size_t patch, const char* reason) {
  if (!IsAlone(patch)) members_[patch].why_alone = reason;
}

void VerdictTracker::FallBack(const std::vector<size_t>& patches) {
  for (const size_t patch : WithTwins(patches)) {
    if (!std::exchange(members_[patch].alive, false)) continue;
    outcomes_.FallBack(patch, reason::kSchemaDiffers);
    outcomes_.on_given_up(patch);
  }
}

void VerdictTracker::Doubt(const std::vector<size_t>& patches) {
  constexpr int kMostDoubts = 3;
  for (const size_t patch : WithTwins(patches)) {
    Member& member = members_[patch];
    if (++member.doubts == kMostDoubts || --member.tests_left == 0 ||
        outcomes_.shard().techniques.all_tests)
      FallBack({patch});
  }
}

void VerdictTracker::ConfirmCompilations() const {
  project_.pool.ForEach(unconfirmed_.size(), [&](Slot& slot, size_t n) {
    const size_t patch = unconfirmed_[n];
    if (build_.CompilesAlone(slot, patch)) {
      outcomes_.Decide(patch, members_[patch].outcome);
    } else {
      outcomes_.FallBack(patch, reason::kWarningElsewhere);
    }
  });
}

}  // namespace patchsieve
