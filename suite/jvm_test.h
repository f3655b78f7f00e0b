// A test class that runs in a JVM of its own, through suite/java.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "sandbox/sandbox.h"

namespace patchsieve {

struct TestRun;

struct JvmTest {
  enum class Framework : uint8_t { kJUnit, kPlatform, kTestNg };

  std::string java;  // The JVM and its flags, for /bin/sh.
  std::string class_path;
  std::string name;
  Framework framework = Framework::kJUnit;
  std::vector<std::string> skipped;  // Globs over Class::method.

  // Starts the JVM with the runner on its class path. The words follow the flags.
  std::vector<std::string> Start(const Sandbox& sandbox,
                                 const std::vector<std::string>& words) const;
  std::vector<std::string> Arguments(const Sandbox& sandbox, bool stops_early) const;

  // What tells the runner which tests to run.
  std::vector<std::string> Selection() const;

  // A shell command that runs the class with its framework alone.
  std::string ByHand() const;

  template <class A>
  void serialize(A& a) {
    a(java, class_path, name, framework, skipped);
  }
};

// Hides what a JVM's locale might garble.
std::string EncodedGlob(std::string_view glob);

// The values of the runner's lines of this kind.
std::vector<std::string> RunnerLines(std::string_view output, std::string_view kind);

// Corrects a verdict by the runner's report: a class passes only where that is complete. The output
// is cut down to what a warm JVM can show too.
void JudgeJvmRun(TestRun& run);

// The fields that agents write, each ending in NUL and starting with a tag. A record starts at
// each J.
using AgentRecord = std::map<char, std::vector<std::string>>;
std::vector<AgentRecord> ReadAgentRecords(std::string_view fields);

// The variable that gives each JVM this agent, which writes to `file`.
std::string AgentVariable(const fs::path& jar, const fs::path& file);

}  // namespace patchsieve
