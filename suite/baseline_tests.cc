#include "suite/baseline_tests.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/error.h"
#include "core/text.h"
#include "suite/runner_check.h"
#include "suite/test_discovery.h"

namespace patchsieve {
namespace {

std::string ListNames(const std::vector<std::string>& names) {
  constexpr size_t kMostNames = 10;
  const size_t shown = std::min(names.size(), kMostNames);
  return fmt::format("{}{}", fmt::join(names.data(), names.data() + shown, ", "),
                     shown < names.size() ? fmt::format(" and {} more", names.size() - shown) : "");
}

bool ShowsBug(const std::string& glob, const TestCase& test) {
  if (test.passes && !test.flaky) return false;
  // A class that hangs or crashes names no method.
  const bool fails_whole = test.jvm && (test.failures.empty() || test.failures[0] == test.name);
  return MatchesAny({fails_whole ? ClassOfTest(glob) : glob}, test.name) ||
         std::ranges::any_of(test.failures, [&](auto& name) { return MatchesAny({glob}, name); });
}

// Without those methods, others of the class may fail.
void SkipOtherMethods(Slot& slot, const Layers& built, const Config& config, LearnedTest& learned) {
  constexpr int kMostRounds = 3;
  for (int round = 0; round < kMostRounds && !MatchesAny(config.failing, learned.test.name);
       ++round) {
    TestCase test = learned.test;
    const size_t known = test.jvm->skipped.size();
    for (const std::string& name : test.failures) {
      if (name != test.jvm->name && !MatchesAny(config.failing, name) &&
          std::ranges::count(test.jvm->skipped, name) == 0)
        test.jvm->skipped.push_back(name);
    }
    if (test.jvm->skipped.size() == known) return;
    test.flaky = false;
    learned = LearnTest(slot, built, config, std::move(test));
  }
}

// Returns whether the fix passes what is left of the test. `dropped` gets the methods that it
// fails.
bool PassesWhenFixed(Slot& slot, const Layers& built, const FixedBuild& fixed, const Config& config,
                     LearnedTest& learned, std::vector<std::string>& dropped) {
  constexpr int kMostRounds = 3;
  TestCase test = learned.test;
  for (int round = 0; round < kMostRounds; ++round) {
    const TestRun run = RunTest(slot, fixed.layers, test, config,
                                {.seconds = config.timeout_baseline,
                                 .suspect_seconds = test.SuspectSeconds(),
                                 .logs_accesses = test.jvm.has_value()});
    if (run.verdict == Verdict::kPlausible) {
      if (round > 0) learned = LearnTest(slot, built, config, std::move(test));
      learned.test.limit = std::max(learned.test.limit,
                                    config.timeout_base + config.timeout_factor * run.exit.seconds);
      return true;
    }
    if (run.failures.empty() || std::ranges::count(run.failures, test.jvm->name) > 0) break;
    test.flaky = false;
    std::ranges::copy(run.failures, std::back_inserter(test.jvm->skipped));
    std::ranges::copy(run.failures, std::back_inserter(dropped));
  }
  dropped = {test.name};
  return false;
}

}  // namespace

std::vector<LearnedTest> RunBaselineTests(SlotPool& pool, const Layers& built, const Config& config,
                                          double build_seconds,
                                          std::vector<std::string>& warnings) {
  const std::vector<Listing> listings = DiscoverTests(*pool.Take(), built, config);
  for (const Listing& listing : listings)
    warnings.insert(warnings.end(), listing.warnings.begin(), listing.warnings.end());
  std::vector<std::string> differing, flaky, slow;
  std::vector<LearnedTest> tests =
      LearnAgainstRunners(pool, built, config, build_seconds, listings, differing);
  for (const LearnedTest& learned : tests) {
    const TestCase& test = learned.test;
    if (test.flaky) flaky.push_back(test.name);
    const bool has_own_limit = test.own_timeout > 0 && test.own_timeout < config.timeout_baseline;
    if (learned.verdict == Verdict::kTimeout && !has_own_limit && !learned.is_endless)
      slow.push_back(test.name);
  }
  const auto warn = [&](const std::string& text, const std::vector<std::string>& names) {
    if (!names.empty()) warnings.push_back(text + ": " + ListNames(names));
  };
  warn("flaky tests, which may reject a right patch unless tests.ignore names them", flaky);
  warn("these tests end otherwise than in one run of the whole suite", differing);
  warn(fmt::format("these tests ran out of time unpatched, and count as failing; if they are only "
                   "slow, raise tests.timeout.baseline from {} s",
                   config.timeout_baseline),
       slow);
  return tests;
}

void ApplyKnownFix(SlotPool& pool, const Layers& built, const FixedBuild& fixed,
                   const Config& config, std::vector<LearnedTest>& tests,
                   std::vector<std::string>& warnings) {
  std::vector<std::vector<std::string>> dropped(tests.size());
  std::vector<uint8_t> stays(tests.size(), 1);
  pool.ForEach(tests.size(), [&](Slot& slot, size_t n) {
    const TestCase& test = tests[n].test;
    if (fixed.changed && test.passes && !test.flaky &&
        std::ranges::none_of(test.files, [&](auto& path) { return fixed.changed->contains(path); }))
      return;
    stays[n] = PassesWhenFixed(slot, built, fixed, config, tests[n], dropped[n]) ? 1 : 0;
  });
  std::vector<LearnedTest> kept;
  std::vector<std::string> names;
  for (size_t n = 0; n < tests.size(); ++n) {
    if (stays[n] != 0) kept.push_back(std::move(tests[n]));
    std::ranges::move(dropped[n], std::back_inserter(names));
  }
  if (kept.empty() && !tests.empty())
    throw BaselineError("the known fix fails every test: " + ListNames(names));
  if (!names.empty())
    warnings.push_back("left out, since the known fix fails them: " + ListNames(names));
  tests = std::move(kept);
}

void ApplyFailingList(SlotPool& pool, const Layers& built, const Config& config,
                      std::vector<LearnedTest>& tests, std::vector<std::string>& warnings) {
  std::vector<std::string> left_out;
  std::vector<LearnedTest*> classes;
  for (LearnedTest& learned : tests) {
    if (learned.test.failures.empty() || MatchesAny(config.failing, learned.test.name)) continue;
    classes.push_back(&learned);
    std::ranges::copy_if(learned.test.failures, std::back_inserter(left_out), [&](auto& name) {
      return name != learned.test.name && !MatchesAny(config.failing, name);
    });
  }
  pool.ForEach(classes.size(),
               [&](Slot& slot, size_t n) { SkipOtherMethods(slot, built, config, *classes[n]); });
  for (const std::string& glob : config.failing) {
    if (std::ranges::none_of(tests, [&](auto& each) { return ShowsBug(glob, each.test); })) {
      warnings.push_back(
          fmt::format("tests.failing names \"{}\", but no such test fails unpatched", glob));
    }
  }
  std::erase_if(tests, [&](const LearnedTest& learned) {
    const TestCase& test = learned.test;
    if ((test.passes && !test.flaky) ||
        std::ranges::any_of(config.failing, [&](auto& glob) { return ShowsBug(glob, test); }))
      return false;
    left_out.push_back(test.name);
    return true;
  });
  if (!left_out.empty()) {
    warnings.push_back(
        "left out, since they fail unpatched and tests.failing does not name them: " +
        ListNames(left_out));
  }
}

void CheckTestsLeft(const std::vector<LearnedTest>& tests, std::vector<std::string>& warnings) {
  if (tests.empty()) throw BaselineError("no test is left after tests.ignore and tests.failing");
  if (std::ranges::all_of(tests, [](auto& each) { return each.test.passes; })) {
    warnings.emplace_back(
        "no test fails on the unpatched project, so a patch that changes nothing is plausible");
  }
}

}  // namespace patchsieve
