#include "suite/test_learning.h"

#include <algorithm>
#include <utility>

namespace patchsieve {
namespace {

// A fork server saves about a millisecond, which a long test would not notice.
constexpr double kLongestForkedTest = 1.0;
// Quick tests are repeated more often, since a rare flake needs many tries to show.
constexpr double kRepeatSeconds = 0.02;
// From then on, an endless loop is looked for.
constexpr double kSuspectSeconds = 0.5;
constexpr int kLeastRepeats = 2, kMostRepeats = 8;

class Learner {
 public:
  Learner(Slot& slot, const Layers& built, const Config& config, TestCase test)
      : slot_(slot),
        built_(built),
        config_(config),
        root_(slot.sandbox().root()),
        learned_{std::move(test)} {}

  LearnedTest Learn() && {
    const TestRun logged = RunLogged();
    if (logged.verdict == Verdict::kTimeout) {
      LearnedTest timed_out = AsTimedOut(config_, test_);
      timed_out.footprint = std::move(learned_.footprint);
      timed_out.is_endless = logged.exit.endless;
      return timed_out;
    }
    const TestRun first = RunWithinLimit(logged);
    learned_.verdict = first.verdict;
    test_.passes = first.verdict == Verdict::kPlausible;
    test_.seconds = first.exit.seconds;
    test_.limit = config_.timeout_base + config_.timeout_factor * test_.seconds;
    test_.ending = EndingOf(first.exit);
    Repeat(logged);
    const Exit& exit = first.exit;
    if (!test_.ending.words.empty() &&
        std::max(exit.output.size(), exit.errors.size()) < kKeptOutputBytes)
      learned_.output = MixedOutputDigest(exit.output + " " + exit.errors);
    CheckServer();
    return std::move(learned_);
  }

 private:
  TestRun Run(bool fork = false) {
    return RunTest(slot_, built_, test_, config_, {config_.timeout_baseline, fork});
  }

  TestRun RunLogged() {
    test_.reserves_addresses = true;
    TestRun run = RunTest(slot_, built_, test_, config_,
                          {.seconds = config_.timeout_baseline,
                           .suspect_seconds = kSuspectSeconds,
                           .logs_accesses = true});
    if (run.missed_selection) {
      test_.arguments = std::exchange(test_.whole, {});
      test_.server.clear();
    }
    test_.reports_selection = SelectionIn(run.exit.output, test_.selector) == Selection::kRan;
    learned_.leaves_files = !slot_.IsClean();
    const AccessLog log = ReadAccessLog(run.exit.access_log);
    test_.reserves_addresses = log.reserves_addresses;
    learned_.footprint.Add(log, slot_.sandbox());
    for (const fs::path path : learned_.footprint.read) {
      if (IsBuiltProgram(path)) test_.inspected.insert(path.lexically_relative(root_));
    }
    test_.reads_programs = !test_.inspected.empty() || learned_.footprint.reads_own_program;
    return run;
  }

  // A limit on addresses is exact, and serves unless it alone changes how the test ends.
  TestRun RunWithinLimit(const TestRun& unlimited) {
    TestRun run = Run();
    const Ending wanted = EndingOf(unlimited.exit);
    if (test_.reserves_addresses || wanted.end != Exit::End::kByItself ||
        wanted.HasStatusOf(EndingOf(run.exit)))
      return run;
    test_.reserves_addresses = true;
    TestRun again = Run();
    test_.reserves_addresses = wanted.HasStatusOf(EndingOf(again.exit));
    return test_.reserves_addresses ? again : run;
  }

  void Repeat(const TestRun& logged) {
    const bool is_long = test_.seconds > kLongestForkedTest;
    // The log's library may show in the output, so that run counts only where others are dear.
    if (is_long && logged.verdict == learned_.verdict)
      return test_.ending.Widen(EndingOf(logged.exit));
    const int repeats = is_long ? 1
                                : std::clamp(static_cast<int>(kRepeatSeconds / test_.seconds) - 1,
                                             kLeastRepeats, kMostRepeats);
    for (int n = 0; n < repeats && !test_.flaky; ++n) {
      const TestRun again = Run();
      test_.flaky = again.verdict != learned_.verdict;
      test_.ending.Widen(EndingOf(again.exit));
    }
  }

  void CheckServer() {
    if (test_.seconds > kLongestForkedTest || !test_.earlier.empty() ||
        learned_.footprint.reads_own_process ||
        !IsBuiltProgram((root_ / test_.folder / test_.arguments[0]).lexically_normal()))
      test_.server.clear();
    if (test_.server.empty()) return;
    const TestRun forked = Run(/*fork=*/true);
    if (!forked.exit.forked || forked.verdict != learned_.verdict ||
        !test_.ending.Admits(EndingOf(forked.exit)))
      test_.server.clear();
  }

  bool IsBuiltProgram(const fs::path& path) const {
    return IsWithin(path, root_) && IsElf(built_.front() / path.lexically_relative(root_));
  }

  Slot& slot_;
  const Layers& built_;
  const Config& config_;
  fs::path root_;
  LearnedTest learned_;
  TestCase& test_ = learned_.test;
};

}  // namespace

LearnedTest LearnTest(Slot& slot, const Layers& built, const Config& config, TestCase test) {
  return Learner(slot, built, config, std::move(test)).Learn();
}

LearnedTest AsTimedOut(const Config& config, TestCase test) {
  test.limit = config.timeout_base;
  test.ending = {Exit::End::kTimeout};
  test.server.clear();
  return {std::move(test)};
}

}  // namespace patchsieve
