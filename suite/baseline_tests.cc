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

void ApplyFailingList(const Config& config, std::vector<LearnedTest>& tests,
                      std::vector<std::string>& warnings) {
  for (const std::string& glob : config.failing) {
    const auto shows_bug = [&](const LearnedTest& learned) {
      const TestCase& test = learned.test;
      return (!test.passes || test.flaky) && MatchesAny({glob}, test.name);
    };
    if (std::ranges::none_of(tests, shows_bug)) {
      warnings.push_back(
          fmt::format("tests.failing names \"{}\", but no such test fails unpatched", glob));
    }
  }
  std::vector<std::string> left_out;
  std::erase_if(tests, [&](const LearnedTest& learned) {
    const TestCase& test = learned.test;
    if ((test.passes && !test.flaky) || MatchesAny(config.failing, test.name)) return false;
    left_out.push_back(test.name);
    return true;
  });
  if (!left_out.empty()) {
    warnings.push_back(
        "left out, since they fail unpatched and tests.failing does not name them: " +
        ListNames(left_out));
  }
}

}  // namespace

std::vector<LearnedTest> RunBaselineTests(SlotPool& pool, const Layers& built, const Config& config,
                                          double build_seconds,
                                          std::vector<std::string>& warnings) {
  const std::vector<Listing> listings = DiscoverTests(*pool.Take(), built, config);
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
  if (!config.failing.empty()) ApplyFailingList(config, tests, warnings);
  if (tests.empty()) throw BaselineError("no test is left after tests.ignore and tests.failing");
  if (std::ranges::all_of(tests, [](auto& each) { return each.test.passes; })) {
    warnings.emplace_back(
        "no test fails on the unpatched project, so a patch that changes nothing is plausible");
  }
  return tests;
}

}  // namespace patchsieve
