#include "suite/baseline_tests.h"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>

#include "core/error.h"
#include "core/text.h"
#include "suite/test_discovery.h"

namespace patchsieve {
namespace {

// A fork server saves about a millisecond, which a long test would not notice.
constexpr double kLongestForkedTest = 1.0;
// Quick tests are repeated more often, since a rare flake needs many tries to show.
constexpr double kRepeatSeconds = 0.02;
constexpr int kLeastRepeats = 2, kMostRepeats = 8;

bool IsProjectsProgram(const Slot& slot, const TestCase& test) {
  const fs::path root = slot.sandbox().root();
  const fs::path program = (root / test.folder / test.arguments[0]).lexically_normal();
  return IsWithin(program, root) && IsElf(slot.PathOf(program.lexically_relative(root)));
}

void Learn(Slot& slot, const Layers& built, const Config& config, TestCase& test) {
  slot.Enter(built);
  if (!test.server.empty() && !IsProjectsProgram(slot, test)) test.server.clear();
  const auto run = [&](bool fork) {
    return RunTest(slot, built, test, config, {config.timeout_baseline, fork});
  };
  const TestRun first = run(false);
  const bool ended = first.verdict != Verdict::kTimeout;
  test.passes = first.verdict == Verdict::kPlausible;
  test.seconds = ended ? first.exit.seconds : 0;
  test.limit = config.timeout_base + config.timeout_factor * test.seconds;
  if (!ended || test.seconds > kLongestForkedTest) test.server.clear();
  if (!ended) return;

  const int repeats = test.seconds > kLongestForkedTest
                          ? 1
                          : std::clamp(static_cast<int>(kRepeatSeconds / test.seconds),
                                       kLeastRepeats, kMostRepeats);
  test.likeness = first.Likeness();
  for (int n = 0; n < repeats && !test.flaky; ++n) {
    const TestRun again = run(false);
    test.flaky = again.verdict != first.verdict;
    if (again.Likeness() != test.likeness) test.likeness.clear();
  }
  if (test.server.empty()) return;
  const TestRun forked = run(true);
  if (!forked.exit.forked || forked.verdict != first.verdict) test.server.clear();
}

std::string ListNames(const std::vector<std::string>& names) {
  constexpr size_t kMostNames = 10;
  const size_t shown = std::min(names.size(), kMostNames);
  return fmt::format("{}{}", fmt::join(names.data(), names.data() + shown, ", "),
                     shown < names.size() ? fmt::format(" and {} more", names.size() - shown) : "");
}

void ApplyFailingList(const Config& config, std::vector<TestCase>& tests,
                      std::vector<std::string>& warnings) {
  for (const std::string& glob : config.failing) {
    const auto shows_bug = [&](const TestCase& test) {
      return (!test.passes || test.flaky) && MatchesAny({glob}, test.name);
    };
    if (std::ranges::none_of(tests, shows_bug)) {
      warnings.push_back(
          fmt::format("tests.failing names \"{}\", but no such test fails unpatched", glob));
    }
  }
  std::vector<std::string> left_out;
  std::erase_if(tests, [&](const TestCase& test) {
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

bool IsElf(const fs::path& path) {
  std::string magic(4, '\0');
  std::ifstream(path, std::ios::binary).read(magic.data(), 4);
  return magic == "\177ELF";
}

std::vector<TestCase> RunBaselineTests(SlotPool& pool, const Layers& built, const Config& config,
                                       std::vector<std::string>& warnings) {
  std::vector<TestCase> tests;
  pool.ForEach(1, [&](Slot& slot, size_t) {
    slot.Enter(built);
    tests = DiscoverTests(slot, config);
  });
  pool.ForEach(tests.size(),
               [&](Slot& slot, size_t index) { Learn(slot, built, config, tests[index]); });

  std::vector<std::string> flaky;
  for (const TestCase& test : tests) {
    if (test.flaky) flaky.push_back(test.name);
  }
  if (!flaky.empty()) {
    warnings.push_back(
        "flaky tests, which may reject a right patch unless tests.ignore names them: " +
        ListNames(flaky));
  }
  if (!config.failing.empty()) ApplyFailingList(config, tests, warnings);
  if (tests.empty()) throw BaselineError("no test is left after tests.ignore and tests.failing");
  if (std::ranges::all_of(tests, &TestCase::passes)) {
    warnings.emplace_back(
        "no test fails on the unpatched project, so a patch that changes nothing is plausible");
  }
  return tests;
}

}  // namespace patchsieve
