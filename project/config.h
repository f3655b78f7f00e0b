// patchsieve.toml. docs/configuration.md describes each key.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/digest.h"

namespace patchsieve {

inline constexpr std::string_view kConfigName = "patchsieve.toml";

// One [[test]] table, which may stand for many tests.
struct TestEntry {
  enum class Kind : uint8_t {
    kCommand,
    kGoogleTest,
    kCTest,
    kCatch2,
    kDoctest,
    kMeson,
    kAutomake,
    kJUnit,
    kJUnitRunner,
  };

  Kind kind = Kind::kCommand;
  std::string command;  // The value of the key that names its kind.
  std::string name;     // May be empty.
  std::string dir = ".";
  std::string stdin_path;   // `stdin`: a path, or a glob for one test for each file.
  std::string stdout_path;  // `stdout`: may hold {stem} or * with a glob, or {name} with `names`.
  // One test for each. It replaces {name} in the command, or else is added as the last argument.
  std::vector<std::string> names;
  bool ignore_trailing_space = false;
  bool ignore_exit_status = false;
  bool ignore_leading_space = false;
  std::vector<std::string> classes;  // Globs over a JVM's test classes; empty for all.
  std::string java = "java";         // The JVM and its flags, for /bin/sh.

  bool is_jvm() const { return kind == Kind::kJUnit || kind == Kind::kJUnitRunner; }
};

// The key that names this kind in a [[test]].
std::string_view KeyOf(TestEntry::Kind kind);

// [sandbox]
struct SandboxConfig {
  bool enabled = true;
  bool network = false;
  std::vector<std::string> readable;  // Absolute paths that the private /tmp would hide.
  std::vector<std::string> writable;  // Absolute paths.
  uint64_t processes = 1024;          // For a test; 0 for no limit.
  uint64_t output_mb = 256;           // For each file that a test writes; 0 for no limit.
};

struct Config {
  std::string setup;             // build.setup; may be empty.
  std::string build;             // build.command
  double build_timeout = 3600;   // build.timeout, in seconds.
  uint64_t build_memory_mb = 0;  // build.memory_mb; 0 to go by the unpatched build.

  double timeout_base = 5.0;  // tests.timeout
  double timeout_factor = 1.5;
  double timeout_baseline = 120.0;
  uint64_t memory_mb = 4096;
  std::vector<std::string> ignore;   // Globs over the tests' names.
  std::vector<std::string> failing;  // Globs: the tests that show the bug.
  std::vector<std::string> protect;  // Globs over the files that patches must not change.
  std::vector<TestEntry> tests;      // May be empty.

  std::vector<std::string> exclude;  // project.exclude: globs over paths that are not copied.
  SandboxConfig sandbox;
};

// `bytes` is the file as it is on disk, and `name` is how messages call it. Throws InputError
// with the line, the key and the cause.
Config ParseConfig(std::string_view bytes, const std::string& name);

// The same configuration with this list as tests.failing. `bytes` must be valid.
std::string WithFailingTests(std::string_view bytes, const std::vector<std::string>& failing);

// Covers every value that a worker uses, and neither comments nor layout.
Digest DigestOf(const Config& config);

}  // namespace patchsieve
