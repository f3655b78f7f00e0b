// One test, and how it is run and judged.
#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "core/job.h"
#include "sandbox/slot.h"
#include "suite/ending.h"
#include "suite/jvm_test.h"
#include "suite/selection.h"

namespace patchsieve {

struct TestCase {
  std::string name;
  std::vector<std::string> arguments;
  std::string folder = ".";
  std::vector<std::string> environment;
  std::string input_file, expected_file;
  bool ignore_trailing_space = false, ignore_exit_status = false, ignore_leading_space = false;
  double own_timeout = 0;  // CTest's or Meson's, if any.
  std::string server;      // A Forking key; empty where the test must start afresh.
  int skip_status = 0;     // With it the test says that it does not apply, which is no failure.

  // Where `arguments` select a test that then does not run, `whole` runs all of them instead.
  Selector selector = Selector::kNone;
  std::vector<std::string> whole;
  std::vector<std::string> earlier;  // Command lines that run before it, on the same tree.

  std::optional<JvmTest> jvm;  // With it, `arguments` only show how to run the test by hand.

  // On the unpatched project.
  std::vector<std::string> failures;  // Of a JVM's class, each as Class::method or as the class.
  bool passes = false, flaky = false;
  bool reports_selection = false;
  bool reserves_addresses = false;  // So its memory limit is on what is resident.
  bool reads_programs = false;      // As data, be it only its own.
  bool uses_valgrind = false;
  double seconds = 0;        // 0 where it did not end.
  double least_seconds = 0;  // Of any run, on a fork server too. 0 where unknown.
  double limit = 0;
  Ending ending;
  std::set<std::string> inspected;  // Programs and libraries that it reads as data, from the root.
  std::set<std::string> files;      // All that it uses or misses in the project, likewise.
  Digest inputs;                    // Of the variables and outside files that it rests on.

  // After these, a run may be in an endless loop. A fork server's copy has no start to wait for.
  double SuspectSeconds(bool may_fork = false) const {
    const bool forks = may_fork && !server.empty() && least_seconds > 0;
    return kTickSeconds + 5 * (forks ? least_seconds : seconds);
  }

  // For /bin/sh in the project's root.
  std::string CommandLine() const;

  template <class A>
  void serialize(A& a) {
    a(name, arguments, folder, environment, input_file, expected_file, ignore_trailing_space,
      ignore_exit_status, own_timeout, server, skip_status, selector, whole, earlier, passes, flaky,
      reports_selection, reserves_addresses, reads_programs, uses_valgrind, seconds, limit, ending,
      inspected, files, inputs, jvm, failures, ignore_leading_space, least_seconds);
  }
};

struct RunOptions {
  double seconds = 0;
  bool fork = false;
  uint64_t stack_bytes = 0;
  double suspect_seconds = 0;  // See Command.
  // Called in the clean view before each start, and after a fork server's start.
  std::function<void()> prepare = [] {};
  std::function<bool()> untouched = [] { return true; };
  Watch watch;
  bool logs_accesses = false;
  bool keeps_view = false;  // It runs on what earlier commands have left in the slot.
};

struct TestRun {
  Verdict verdict = Verdict::kSkipped;  // kPlausible for a pass; kSkipped where it was aborted.
  std::string message;                  // For a failure: how it ended, and what it printed.
  Exit exit;
  bool missed_selection = false;      // So this is the run of TestCase::whole.
  std::vector<std::string> failures;  // See TestCase.
};

// The test's folder, variables and limits, but for time.
Command CommandOf(const TestCase& test, const Config& config, const Sandbox& sandbox);

// Runs the test on a clean view of the layers. Throws MachineError where a failure may be the
// machine's.
TestRun RunTest(Slot& slot, const Layers& layers, const TestCase& test, const Config& config,
                const RunOptions& options);

// Adds a test's run to an outcome that starts as plausible. True for the first that rejects it.
bool NoteRun(Outcome& outcome, const std::vector<TestCase>& tests, size_t test, const TestRun& run,
             bool keep_row);

// The most of a test's standard output or errors that is kept, where none is expected.
inline constexpr size_t kKeptOutputBytes = 64 << 10;

// The arguments for a shell command: its own words where no shell is needed to read it.
std::vector<std::string> ArgumentsOf(const std::string& command);

}  // namespace patchsieve
