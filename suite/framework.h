// What each kind of [[test]] table provides, and the means that they share.
#pragma once

#include <list>
#include <optional>

#include "sandbox/footprint.h"
#include "suite/test_case.h"

namespace patchsieve {

// A test's result under the project's own runner.
struct Reported {
  Verdict verdict = Verdict::kFailed;
  Digest output;  // A MixedOutputDigest; empty where it is not known.
};

struct FoundTest {
  TestCase test;                      // Started in the quickest way that may be the same.
  std::optional<TestCase> by_runner;  // Where that way is not the runner's.
  std::optional<Reported> reported;
  std::vector<std::string> depends_on;  // Names of tests.
};

// One table's tests, in the runner's order.
struct Listing {
  std::vector<FoundTest> tests;
  Footprint runner;  // Of its run, where it had one.
  std::vector<std::string> warnings;
  // For cases of one program: whether a run of them all shows that this case passed.
  std::function<bool(const Exit&, const std::string& name)> passed_in_whole;
};

class Lister {
 public:
  Lister(Slot& slot, const Layers& built, const Config& config, const TestEntry& entry)
      : slot(slot), config(config), entry(entry), built_(built) {
    slot.Enter(built);
  }

  // Runs a shell command in the table's folder.
  Exit Ask(const std::string& command);

  // Runs the project's runner for this many tests, on the tree as it is. The log goes into the
  // listing, and comes back.
  std::pair<Exit, AccessLog> RunRunner(const TestCase& runner, size_t tests);

  // Paths from the root.
  std::vector<std::string> Glob(const std::string& pattern) const;

  bool IsIgnored(const std::string& name);

  // A test with the table's folder, input and expected output.
  TestCase& Add(std::string name, std::vector<std::string> arguments);

  // A case of the table's program.
  void AddCase(const std::string& name, const std::vector<std::string>& selection,
               Selector selector);

  // Takes the test out of the runner's hands: it gets the folder and the variables with which the
  // runner started `command`, whose entry is used up. False where that is not to be had.
  bool StartDirectly(FoundTest& found, const std::vector<std::string>& command,
                     std::list<AccessLog::Process>& started) const;

  Slot& slot;
  const Config& config;
  const TestEntry& entry;
  Listing listing;
  bool has_ignored = false;
  std::string source;  // For the message, should there be no test.

 private:
  const Layers& built_;
};

// The programs that this process started, one at a time.
std::list<AccessLog::Process> StartedBy(const AccessLog& log, pid_t parent);

// A program may read its arguments before main, so a fork server is bound to them.
std::string ServerOf(const TestCase& test);

// With a backslash before each of these characters.
std::string Escaped(std::string_view text, std::string_view special);

// Each is in the file of its name, and fills the listing in.
void ListCommands(Lister& lister);
void ListGoogleTest(Lister& lister);
void ListCatch2(Lister& lister);
void ListDoctest(Lister& lister);
void ListCTest(Lister& lister);
void ListMeson(Lister& lister);
void ListAutomake(Lister& lister);
void ListJUnit(Lister& lister);
void ListJUnitRunner(Lister& lister);

// Adds a test for each of the JVM's test classes that match the globs, or for all without any.
// `place` has the folder and the variables.
void AddJvmClasses(Lister& lister, const TestCase& place, JvmTest jvm,
                   const std::vector<std::string>& globs);

}  // namespace patchsieve
