#include "suite/test_learning.h"

#include <algorithm>
#include <deque>
#include <utility>

#include "core/text.h"

namespace patchsieve {
namespace {

// A fork server saves about a millisecond, which a long test would not notice.
constexpr double kLongestForkedTest = 1.0;
// Quick tests are repeated more often, since a rare flake needs many tries to show.
constexpr double kRepeatSeconds = 0.02;
// From then on, an endless loop is looked for.
constexpr double kSuspectSeconds = 0.5;
constexpr int kLeastRepeats = 2, kMostRepeats = 8;

// What the access log adds to a run.
constexpr double kSecondsPerAccess = 50e-6;
// What a run costs beyond the program's own time.
constexpr double kSecondsPerStart = 0.5e-3;

class Learner {
 public:
  Learner(const Layers& built, const Config& config, TestCase test)
      : built_(built), config_(config), found_(test), learned_{std::move(test)} {}

  LearnedTest Learn(Slot& slot) && {
    Start(slot);
    if (test_.jvm) return LearnJvm(RunLogged());
    test_.reserves_addresses = true;
    return LearnFrom(RunLogged());
  }

  // Most tests pass within their limit on addresses, and one logged run tells nearly all of them.
  void Glance(Slot& slot) {
    Start(slot);
    glance_ = RunLogged();
    glance_.exit.access_log = {};
    if (glance_.verdict != Verdict::kFailed || test_.reserves_addresses) return;
    test_.reserves_addresses = true;
    unlimited_ = Run();
    test_.reserves_addresses = false;
  }

  // A fork server lasts only until another command runs, so this comes after all glances.
  LearnedTest Confirm(Slot& slot, double repeat_seconds) && {
    Start(slot);
    if (test_.jvm) return LearnJvm(glance_);
    if (glance_.verdict == Verdict::kTimeout && !test_.reserves_addresses)
      return LearnFrom(glance_);
    if (!test_.reserves_addresses &&
        (glance_.verdict == Verdict::kPlausible ? Repeats(repeat_seconds) : FailsSteadily()))
      return std::move(learned_);
    LearnedTest learned = Learner(built_, config_, found_).Learn(slot);
    const bool differs = learned.verdict != glance_.verdict;
    learned.test.flaky |= differs && !learned.test.reserves_addresses && !glance_.missed_selection;
    return learned;
  }

 private:
  void Start(Slot& slot) {
    slot_ = &slot;
    root_ = slot.sandbox().root();
  }

  // A JVM's start is dear, so only a class that fails runs again.
  LearnedTest LearnJvm(const TestRun& logged) {
    if (logged.verdict == Verdict::kTimeout) return LearnFrom(logged);
    NoteResult(logged, logged.exit.seconds);
    test_.failures = logged.failures;
    if (!test_.passes) {
      const TestRun again = Run();
      test_.flaky = again.verdict != logged.verdict;
      test_.ending.Widen(EndingOf(again.exit));
    }
    return std::move(learned_);
  }

  // Whether further runs, as many as the time allows, end just as the logged one did.
  bool Repeats(double budget_seconds) {
    const double logged_seconds = glance_.exit.seconds;
    NoteResult(glance_, std::max(logged_seconds - log_seconds_, 0.0));
    DropUnfitServer();
    const bool forks = !test_.server.empty();
    const bool needs_time = log_seconds_ > logged_seconds / 10;
    double seconds = test_.seconds;
    for (int n = 0;
         n < kMostRepeats && (budget_seconds > seconds || (n == 0 && (forks || needs_time))); ++n) {
      const TestRun again = Run(forks);
      if (again.verdict != glance_.verdict || again.exit.forked != forks ||
          !test_.ending.Admits(EndingOf(again.exit)))
        return false;
      seconds = again.exit.seconds;
      budget_seconds -= seconds + kSecondsPerStart;
      if (n == 0) NoteResult(again, forks ? std::max(seconds, test_.seconds) : seconds);
    }
    NoteOutput(glance_.exit);
    return true;
  }

  // With its limit on addresses and without. How it ends is a schema's main check, so a quick test
  // is repeated whatever the build costs.
  bool FailsSteadily() {
    const Ending logged = EndingOf(glance_.exit), unlimited = EndingOf(unlimited_.exit);
    if (unlimited_.verdict != Verdict::kFailed || !unlimited.HasStatusOf(logged)) return false;
    if (constexpr double kQuickSeconds = 0.1; unlimited_.exit.seconds <= kQuickSeconds)
      return logged.Admits(unlimited) && Repeats(kLeastRepeats * glance_.exit.seconds);
    NoteResult(unlimited_, unlimited_.exit.seconds);
    test_.ending.Widen(logged);
    NoteOutput(unlimited_.exit);
    test_.server.clear();
    return true;
  }

  void NoteResult(const TestRun& run, double seconds) {
    learned_.verdict = run.verdict;
    test_.passes = run.verdict == Verdict::kPlausible;
    test_.seconds = seconds;
    test_.limit = config_.timeout_base + config_.timeout_factor * seconds;
    test_.ending = EndingOf(run.exit);
  }

  void NoteOutput(const Exit& exit) {
    if (!test_.ending.words.empty() &&
        std::max(exit.output.size(), exit.errors.size()) < kKeptOutputBytes)
      learned_.output = MixedOutputDigest(exit.output + " " + exit.errors);
  }

  LearnedTest LearnFrom(const TestRun& logged) {
    if (logged.verdict == Verdict::kTimeout) {
      LearnedTest timed_out = AsTimedOut(config_, test_);
      timed_out.footprint = std::move(learned_.footprint);
      timed_out.is_endless = logged.exit.endless;
      return timed_out;
    }
    const TestRun first = RunWithinLimit(logged);
    NoteResult(first, first.exit.seconds);
    Repeat(logged);
    NoteOutput(first.exit);
    CheckServer();
    return std::move(learned_);
  }

  TestRun Run(bool fork = false) {
    TestRun run = RunTest(*slot_, built_, test_, config_, {config_.timeout_baseline, fork});
    if (test_.least_seconds == 0 || run.exit.seconds < test_.least_seconds)
      test_.least_seconds = run.exit.seconds;
    return run;
  }

  TestRun RunLogged() {
    TestRun run = RunTest(*slot_, built_, test_, config_,
                          {.seconds = config_.timeout_baseline,
                           .suspect_seconds = kSuspectSeconds,
                           .logs_accesses = true});
    if (run.missed_selection) {
      test_.arguments = std::exchange(test_.whole, {});
      test_.server.clear();
    }
    test_.reports_selection = SelectionIn(run.exit.output, test_.selector) == Selection::kRan;
    learned_.leaves_files = !slot_->IsClean();
    const AccessLog log = ReadAccessLog(run.exit.access_log);
    test_.reserves_addresses = log.reserves_addresses || test_.jvm;
    log_seconds_ =
        kSecondsPerAccess * static_cast<double>(log.accesses.size() + log.variables.size());
    learned_.footprint.Add(log, slot_->sandbox());
    for (const fs::path path : learned_.footprint.read) {
      if (IsBuiltProgram(path)) test_.inspected.insert(path.lexically_relative(root_));
    }
    test_.uses_valgrind = learned_.footprint.uses_valgrind;
    if (test_.uses_valgrind) NoteSelfReaders();
    test_.reads_programs =
        !test_.inspected.empty() || learned_.footprint.reads_own_program || test_.uses_valgrind;
    return run;
  }

  // Valgrind hands a program its own file without a call that the log could see.
  void NoteSelfReaders() {
    std::vector<fs::path> programs;
    for (const fs::path path : learned_.footprint.loaded) {
      if (IsBuiltProgram(path)) programs.push_back(path.lexically_relative(root_));
    }
    if (std::ranges::any_of(programs, [&](const fs::path& path) {
          return Contains(ReadFile(built_.front() / path), std::string_view("/exe\0", 5));
        }))
      test_.inspected.insert(programs.begin(), programs.end());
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

  void DropUnfitServer() {
    if (test_.seconds > kLongestForkedTest || !test_.earlier.empty() ||
        learned_.footprint.reads_own_process ||
        !IsBuiltProgram((root_ / test_.folder / test_.arguments[0]).lexically_normal()))
      test_.server.clear();
  }

  void CheckServer() {
    DropUnfitServer();
    if (test_.server.empty()) return;
    const TestRun forked = Run(/*fork=*/true);
    if (!forked.exit.forked || forked.verdict != learned_.verdict ||
        !test_.ending.Admits(EndingOf(forked.exit)))
      test_.server.clear();
  }

  bool IsBuiltProgram(const fs::path& path) const {
    return IsWithin(path, root_) && IsElf(built_.front() / path.lexically_relative(root_));
  }

  const Layers& built_;
  const Config& config_;
  const TestCase found_;
  LearnedTest learned_;
  TestCase& test_ = learned_.test;
  Slot* slot_ = nullptr;
  fs::path root_;
  TestRun glance_, unlimited_;  // The second only after a failure.
  double log_seconds_ = 0;
};

}  // namespace

LearnedTest LearnTest(Slot& slot, const Layers& built, const Config& config, TestCase test) {
  return Learner(built, config, std::move(test)).Learn(slot);
}

std::vector<LearnedTest> LearnTests(SlotPool& pool, const Layers& built, const Config& config,
                                    std::vector<TestCase> tests, double build_seconds) {
  constexpr double kShareOfBuild = 0.05;
  std::deque<Learner> learners;
  for (TestCase& test : tests) learners.emplace_back(built, config, std::move(test));
  const double budget = std::max(kRepeatSeconds, kShareOfBuild * build_seconds) /
                        static_cast<double>(std::max<size_t>(1, learners.size()));
  std::vector<LearnedTest> learned(learners.size());
  pool.ForEach(learners.size(), [&](Slot& slot, size_t n) { learners[n].Glance(slot); });
  pool.ForEach(learners.size(), [&](Slot& slot, size_t n) {
    learned[n] = std::move(learners[n]).Confirm(slot, budget);
  });
  return learned;
}

LearnedTest AsTimedOut(const Config& config, TestCase test) {
  test.limit = config.timeout_base;
  test.ending = {Exit::End::kTimeout};
  test.server.clear();
  return {std::move(test)};
}

}  // namespace patchsieve
