#include "core/config.h"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>

#include "core/encoding.h"
#include "core/error.h"
#include "core/input_limits.h"
#include "core/lines.h"

namespace patchsieve {
namespace {

using Keys = std::vector<std::string_view>;

// Limits are turned into nanoseconds and bytes, which must not overflow.
constexpr int64_t kLargestNumber = 1'000'000'000;

size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replace = diagonal + (letter == b[i - 1] ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replace, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

std::string Advice(std::string_view key, const Keys& known) {
  const auto distance = [&](std::string_view other) { return EditDistance(key, other); };
  const std::string_view nearest = std::ranges::min(known, {}, distance);
  if (distance(nearest) <= (key.size() > 4 ? 2 : 1) || nearest.starts_with(key)) {
    return fmt::format("did you mean '{}'?", nearest);
  }
  std::string list;
  for (const std::string_view other : known) list.append(list.empty() ? "" : ", ").append(other);
  return "the keys here are " + list;
}

// A table that may be absent. Each Read leaves the default in place where its key is missing.
class Section {
 public:
  Section(const std::string& file, std::string prefix, const toml::table* table, const Keys& known)
      : file_(file), prefix_(std::move(prefix)), table_(table) {
    if (table == nullptr) return;
    for (const auto& [key, value] : *table) {
      if (std::ranges::find(known, key.str()) != known.end()) continue;
      Fail(key.str(), "unknown key; " + Advice(key.str(), known));
    }
  }

  const toml::node* Find(std::string_view key) const {
    return table_ == nullptr ? nullptr : table_->get(key);
  }

  bool Has(std::string_view key) const { return Find(key) != nullptr; }

  [[noreturn]] void Fail(std::string_view key, std::string_view cause) const {
    const toml::node* node = Has(key) ? Find(key) : table_;
    const size_t line = node == nullptr ? 1 : node->source().begin.line;
    throw InputError(fmt::format("{}:{}: {}{}: {}", file_, line, prefix_, key, cause));
  }

  Section Table(std::string_view key, const Keys& known) const {
    const toml::node* node = Find(key);
    if (node != nullptr && !node->is_table()) {
      Fail(key, fmt::format("must be a table, with keys such as '{}'", known[0]));
    }
    return {file_, fmt::format("{}{}.", prefix_, key), node ? node->as_table() : nullptr, known};
  }

  void Read(std::string_view key, bool& value) const {
    if (!Has(key)) return;
    if (!Find(key)->is_boolean()) Fail(key, "must be true or false, without quotes");
    value = Find(key)->as_boolean()->get();
  }

  void Read(std::string_view key, std::string& value) const {
    if (Has(key)) value = StringOf(key, *Find(key), "must be a string");
  }

  void Read(std::string_view key, std::vector<std::string>& values) const {
    if (!Has(key)) return;
    constexpr std::string_view kCause = R"(must be a list of strings, such as ["a", "b"])";
    if (!Find(key)->is_array()) Fail(key, kCause);
    for (const toml::node& item : *Find(key)->as_array()) {
      values.push_back(StringOf(key, item, kCause));
      if (values.back().empty()) Fail(key, "holds an empty string");
    }
  }

  void Read(std::string_view key, double& value) const {
    if (!Has(key)) return;
    const toml::node& node = *Find(key);
    if (!node.is_number()) Fail(key, "must be a number, without quotes or a unit");
    value = node.is_integer() ? static_cast<double>(node.as_integer()->get())
                              : node.as_floating_point()->get();
    if (std::isnan(value) || std::signbit(value) || value > kLargestNumber) {
      Fail(key, fmt::format("must be from 0 to {}, but is {}", kLargestNumber, value));
    }
  }

  void Read(std::string_view key, uint64_t& value) const {
    auto number = static_cast<double>(value);
    Read(key, number);
    if (number != std::floor(number)) Fail(key, "must be a whole number");
    value = static_cast<uint64_t>(number);
  }

  void ReadSeconds(std::string_view key, double& value) const {
    Read(key, value);
    if (value == 0) Fail(key, "must be more than 0 seconds");
  }

  void CheckInProject(std::string_view key, const std::string& path) const {
    const fs::path normal = fs::path(path).lexically_normal();
    if (normal.is_absolute() || (!normal.empty() && *normal.begin() == "..")) {
      Fail(key, fmt::format("'{}' leaves the project; give a path from its root", path));
    }
  }

  void ReadPath(std::string_view key, std::string& path) const {
    Read(key, path);
    if (Has(key) && path.empty()) Fail(key, "is empty");
    CheckInProject(key, path);
  }

 private:
  std::string StringOf(std::string_view key, const toml::node& node, std::string_view cause) const {
    if (!node.is_string()) Fail(key, cause);
    const std::string& text = node.as_string()->get();
    if (text.find('\0') != std::string::npos) Fail(key, "holds a NUL character");
    return text;
  }

  const std::string& file_;
  std::string prefix_;
  const toml::table* table_;
};

void ReadKind(const Section& test, TestEntry& entry) {
  using Kind = TestEntry::Kind;
  constexpr std::array<std::pair<std::string_view, Kind>, 6> kKinds = {{
      {"command", Kind::kCommand},
      {"gtest", Kind::kGoogleTest},
      {"ctest", Kind::kCTest},
      {"catch2", Kind::kCatch2},
      {"doctest", Kind::kDoctest},
      {"meson", Kind::kMeson},
  }};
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
              "is missing; a [[test]] needs it, or gtest, ctest, catch2, doctest or meson");
  }
  test.Read(chosen, entry.command);
  if (StripBlanks(entry.command).empty()) test.Fail(chosen, "is empty");
  if (entry.kind == Kind::kCTest || entry.kind == Kind::kMeson) {
    test.CheckInProject(chosen, entry.command);
    if (test.Has("dir")) test.Fail("dir", fmt::format("conflicts with '{}'", chosen));
  }
  for (const char* key :
       {"stdin", "stdout", "names", "ignore_trailing_space", "ignore_exit_status"}) {
    if (entry.kind != Kind::kCommand && test.Has(key)) {
      test.Fail(key, fmt::format("conflicts with '{}'; it goes with 'command'", chosen));
    }
  }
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
  if (entry.ignore_trailing_space && !test.Has("stdout")) {
    test.Fail("ignore_trailing_space", "needs 'stdout'");
  }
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
                  {"name", "command", "gtest", "ctest", "catch2", "doctest", "meson", "dir",
                   "stdin", "stdout", "names", "ignore_trailing_space", "ignore_exit_status"}}));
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

// toml++ limits the nesting of values, but recurses without limit over the parts of a.b.c.
void CheckKeyDepth(std::string_view text, const std::string& name) {
  size_t number = 0;
  for (const std::string_view line : LinesOf(text)) {
    ++number;
    size_t dots = 0;
    char quote = 0;
    for (const char c : line) {
      if (quote != 0) {
        if (c == quote) quote = 0;
      } else if (c == '"' || c == '\'') {
        quote = c;
      } else if (c == '#') {
        break;
      } else if (c == '.') {
        ++dots;
      } else if (dots > kMaxNesting && (c == '=' || c == ']')) {
        throw InputError(fmt::format("{}:{}: a key is nested deeper than the limit of {}", name,
                                     number, kMaxNesting));
      } else if (c == ',' || c == '/') {
        dots = 0;
      }
    }
  }
}

toml::table ParseToml(std::string_view bytes, const std::string& name) {
  if (bytes.size() > kMaxConfigBytes) {
    throw InputError(
        fmt::format("{}: the file is over the limit of {} MiB", name, kMaxConfigBytes / kMebibyte));
  }
  std::string text;
  try {
    text = DecodeInput(std::string(bytes));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", name, error.what()));
  }
  CheckKeyDepth(text, name);
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    throw InputError(
        fmt::format("{}:{}: {}", name, error.source().begin.line, error.description()));
  }
}

}  // namespace

Config ParseConfig(std::string_view bytes, const std::string& name) {
  const toml::table document = ParseToml(bytes, name);
  const Section root(name, "", &document, {"build", "tests", "test", "project", "sandbox"});
  Config config;

  const Section build = root.Table("build", {"command", "setup", "timeout"});
  build.Read("setup", config.setup);
  build.Read("command", config.build);
  build.ReadSeconds("timeout", config.build_timeout);
  if (StripBlanks(config.build).empty()) {
    build.Fail("command", R"(is missing; under [build], write a line such as command = "make")");
  }

  if (root.Has("tests") && root.Find("tests")->is_array()) {
    root.Fail("tests", "must be a table; did you mean [[test]]?");
  }
  const Section tests = root.Table("tests", {"timeout", "memory_mb", "ignore", "failing"});
  const Section timeout = tests.Table("timeout", {"base", "factor", "baseline"});
  timeout.ReadSeconds("base", config.timeout_base);
  timeout.Read("factor", config.timeout_factor);
  timeout.ReadSeconds("baseline", config.timeout_baseline);
  tests.Read("memory_mb", config.memory_mb);
  tests.Read("ignore", config.ignore);
  tests.Read("failing", config.failing);
  config.tests = ReadTests(root, name);

  const Section project = root.Table("project", {"exclude"});
  project.Read("exclude", config.exclude);
  for (const std::string& glob : config.exclude) project.CheckInProject("exclude", glob);
  config.sandbox = ReadSandbox(root);
  return config;
}

}  // namespace patchsieve
