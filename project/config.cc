#include "project/config.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <set>
#include <sstream>

#include "core/files.h"
#include "core/text.h"
#include "project/toml_section.h"

namespace patchsieve {
namespace {

using Kind = TestEntry::Kind;

constexpr std::array<std::pair<std::string_view, Kind>, 9> kKinds = {{
    {"command", Kind::kCommand},
    {"gtest", Kind::kGoogleTest},
    {"ctest", Kind::kCTest},
    {"catch2", Kind::kCatch2},
    {"doctest", Kind::kDoctest},
    {"meson", Kind::kMeson},
    {"automake", Kind::kAutomake},
    {"junit", Kind::kJUnit},
    {"junit_runner", Kind::kJUnitRunner},
}};

void ReadKind(const Section& test, TestEntry& entry) {
  std::string_view chosen;
  for (const auto& [key, kind] : kKinds) {
    if (!test.Has(key)) continue;
    if (!chosen.empty()) {
      test.Fail(key, fmt::format("conflicts with '{}'; give each a [[test]] of its own", chosen));
    }
    chosen = key;
    entry.kind = kind;
  }
  if (chosen.empty()) {
    test.Fail("command",
              "is missing; a [[test]] needs it, or gtest, ctest, catch2, doctest, meson, automake, "
              "junit or junit_runner");
  }
  test.Read(chosen, entry.command);
  if (Trim(entry.command).empty()) test.Fail(chosen, "is empty");
  if (entry.kind == Kind::kCTest || entry.kind == Kind::kMeson || entry.kind == Kind::kAutomake) {
    test.CheckInProject(chosen, entry.command);
    if (test.Has("dir")) test.Fail("dir", fmt::format("conflicts with '{}'", chosen));
  }
  for (const char* key : {"stdin", "stdout", "names", "ignore_trailing_space",
                          "ignore_leading_space", "ignore_exit_status"}) {
    if (entry.kind != Kind::kCommand && test.Has(key)) {
      test.Fail(key, fmt::format("conflicts with '{}'; it goes with 'command'", chosen));
    }
  }
  if (test.Has("java") && entry.kind != Kind::kJUnit) test.Fail("java", "goes with 'junit'");
  if (test.Has("classes") && !entry.is_jvm())
    test.Fail("classes", "goes with 'junit' or 'junit_runner'");
}

TestEntry ReadTest(const Section& test) {
  TestEntry entry;
  ReadKind(test, entry);
  test.Read("name", entry.name);
  test.ReadPath("dir", entry.dir);
  test.ReadPath("stdin", entry.stdin_path);
  test.ReadPath("stdout", entry.stdout_path);
  test.Read("names", entry.names);
  test.Read("ignore_trailing_space", entry.ignore_trailing_space);
  test.Read("ignore_exit_status", entry.ignore_exit_status);
  test.Read("ignore_leading_space", entry.ignore_leading_space);
  test.Read("classes", entry.classes);
  test.Read("java", entry.java);

  if (test.Has("classes") && entry.classes.empty()) test.Fail("classes", "is empty");
  if (Trim(entry.java).empty()) test.Fail("java", "is empty");
  if (test.Has("names") && entry.names.empty()) test.Fail("names", "is empty");
  std::set<std::string_view> seen;
  for (const std::string& name : entry.names) {
    if (!seen.insert(name).second) test.Fail("names", fmt::format("holds '{}' twice", name));
  }
  if (test.Has("names") && entry.stdin_path.find_first_of("*?[") != std::string::npos) {
    test.Fail("names", "conflicts with a glob in 'stdin', which names the tests too");
  }
  const auto expects = [&](const char* text) {
    return entry.stdout_path.find(text) != std::string::npos;
  };
  if (expects("{stem}") && !test.Has("stdin")) test.Fail("stdout", "{stem} needs 'stdin'");
  if (expects("{name}") && !test.Has("names")) test.Fail("stdout", "{name} needs 'names'");
  const auto stars = [](const std::string& path) { return std::ranges::count(path, '*'); };
  if (stars(entry.stdin_path) > 0 && stars(entry.stdout_path) > stars(entry.stdin_path))
    test.Fail("stdout", "has more * than 'stdin', whose matches they stand for");
  if (entry.ignore_trailing_space && !test.Has("stdout"))
    test.Fail("ignore_trailing_space", "needs 'stdout'");
  if (entry.ignore_leading_space && !test.Has("stdout"))
    test.Fail("ignore_leading_space", "needs 'stdout'");
  if (entry.ignore_exit_status && !test.Has("stdout")) {
    test.Fail("ignore_exit_status", "needs 'stdout', or nothing would be checked");
  }
  return entry;
}

std::vector<TestEntry> ReadTests(const Section& root, const std::string& file) {
  std::vector<TestEntry> entries;
  if (!root.Has("test")) return entries;
  constexpr std::string_view kCause = "must be written [[test]], with two pairs of brackets";
  if (!root.Find("test")->is_array()) root.Fail("test", kCause);
  for (const toml::node& node : *root.Find("test")->as_array()) {
    if (!node.is_table()) root.Fail("test", kCause);
    entries.push_back(
        ReadTest({file,
                  "test.",
                  node.as_table(),
                  {"name", "command", "gtest", "ctest", "catch2", "doctest", "meson", "automake",
                   "dir", "stdin", "stdout", "names", "ignore_trailing_space", "ignore_exit_status",
                   "ignore_leading_space", "junit", "junit_runner", "classes", "java"}}));
  }
  return entries;
}

SandboxConfig ReadSandbox(const Section& root) {
  const Section section = root.Table(
      "sandbox", {"enabled", "network", "readable", "writable", "processes", "output_mb"});
  SandboxConfig sandbox;
  section.Read("enabled", sandbox.enabled);
  section.Read("network", sandbox.network);
  section.Read("processes", sandbox.processes);
  section.Read("output_mb", sandbox.output_mb);
  for (const auto& [key, paths] :
       {std::pair("readable", &sandbox.readable), std::pair("writable", &sandbox.writable)}) {
    section.Read(key, *paths);
    for (const std::string& path : *paths) {
      if (!path.starts_with('/')) section.Fail(key, fmt::format("'{}' is not absolute", path));
    }
  }
  return sandbox;
}

void AddList(Hasher& hasher, const std::vector<std::string>& list) {
  hasher.Add(list.size());
  for (const std::string& item : list) hasher.Add(item);
}

}  // namespace

std::string_view KeyOf(TestEntry::Kind kind) {
  return std::ranges::find(kKinds, kind, &decltype(kKinds)::value_type::second)->first;
}

Config ParseConfig(std::string_view bytes, const std::string& name) {
  const toml::table document = ParseToml(bytes, name);
  const Section root(name, "", &document, {"build", "tests", "test", "project", "sandbox"});
  Config config;

  const Section build = root.Table("build", {"command", "setup", "timeout", "memory_mb"});
  build.Read("setup", config.setup);
  build.Read("command", config.build);
  build.ReadSeconds("timeout", config.build_timeout);
  build.Read("memory_mb", config.build_memory_mb);
  if (Trim(config.build).empty()) {
    build.Fail("command", R"(is missing; under [build], write a line such as command = "make")");
  }

  if (root.Has("tests") && root.Find("tests")->is_array()) {
    root.Fail("tests", "must be a table; did you mean [[test]]?");
  }
  const Section tests =
      root.Table("tests", {"timeout", "memory_mb", "ignore", "failing", "protect"});
  const Section timeout = tests.Table("timeout", {"base", "factor", "baseline"});
  timeout.ReadSeconds("base", config.timeout_base);
  timeout.Read("factor", config.timeout_factor);
  timeout.ReadSeconds("baseline", config.timeout_baseline);
  tests.Read("memory_mb", config.memory_mb);
  tests.Read("ignore", config.ignore);
  tests.Read("failing", config.failing);
  tests.Read("protect", config.protect);
  for (std::string& glob : config.protect) {
    tests.CheckInProject("protect", glob);
    glob = fs::path(glob).lexically_normal();
  }
  config.tests = ReadTests(root, name);

  const Section project = root.Table("project", {"exclude"});
  project.Read("exclude", config.exclude);
  for (const std::string& glob : config.exclude) project.CheckInProject("exclude", glob);
  config.sandbox = ReadSandbox(root);
  return config;
}

std::string WithFailingTests(std::string_view bytes, const std::vector<std::string>& failing) {
  toml::table document = ParseToml(bytes, std::string(kConfigName));
  toml::array list;
  for (const std::string& glob : failing) list.push_back(glob);
  document.emplace<toml::table>("tests");
  document["tests"].as_table()->insert_or_assign("failing", std::move(list));
  std::ostringstream text;
  text << document;
  return std::move(text).str();
}

Digest DigestOf(const Config& config) {
  Hasher hasher;
  hasher.Add(config.setup).Add(config.build).Add(config.memory_mb).Add(config.build_memory_mb);
  for (const double number : {config.build_timeout, config.timeout_base, config.timeout_factor,
                              config.timeout_baseline}) {
    hasher.Add(std::bit_cast<uint64_t>(number));
  }
  const SandboxConfig& sandbox = config.sandbox;
  for (const auto* list :
       {&config.ignore, &config.failing, &config.exclude, &sandbox.readable, &sandbox.writable}) {
    AddList(hasher, *list);
  }
  hasher.Add(sandbox.enabled).Add(sandbox.network).Add(sandbox.processes).Add(sandbox.output_mb);
  for (const TestEntry& test : config.tests) {
    hasher.Add(static_cast<uint64_t>(test.kind)).Add(test.command).Add(test.name).Add(test.dir);
    hasher.Add(test.stdin_path).Add(test.stdout_path);
    hasher.Add(test.ignore_trailing_space).Add(test.ignore_exit_status);
    AddList(hasher.Add(test.ignore_leading_space), test.names);
    if (test.is_jvm()) AddList(hasher.Add(test.java), test.classes);
  }
  return hasher.Finish();
}

}  // namespace patchsieve
