#include "suite/test_discovery.h"

#include <fmt/format.h>
#include <glob.h>

#include <algorithm>
#include <array>
#include <map>
#include <nlohmann/json.hpp>

#include "core/error.h"
#include "core/text.h"

namespace patchsieve {
namespace {

using Json = nlohmann::json;

std::string Escaped(std::string_view text, std::string_view special) {
  std::string result;
  for (const char c : text) {
    if (special.find(c) != std::string_view::npos) result += '\\';
    result += c;
  }
  return result;
}

class Expander {
 public:
  Expander(Slot& slot, const Config& config, const TestEntry& entry)
      : slot_(slot), config_(config), entry_(entry) {}

  std::vector<TestCase> Expand() {
    try {
      switch (entry_.kind) {
        case TestEntry::Kind::kCommand:
          AddCommands();
          break;
        case TestEntry::Kind::kGoogleTest:
          AddGoogleTest();
          break;
        case TestEntry::Kind::kCatch2:
          AddCatch2();
          break;
        case TestEntry::Kind::kDoctest:
          AddDoctest();
          break;
        case TestEntry::Kind::kCTest:
          AddCTest();
          break;
        case TestEntry::Kind::kMeson:
          AddMeson();
          break;
      }
    } catch (const Json::exception&) {
      tests_.clear();
    }
    if (tests_.empty()) throw BaselineError(fmt::format("no test came from {}", source_));
    return std::move(tests_);
  }

 private:
  Exit List(const std::string& command) {
    Exit exit = slot_.Run({.arguments = {"/bin/sh", "-c", command},
                           .folder = entry_.dir,
                           .seconds = config_.timeout_baseline});
    source_ =
        fmt::format("`{}`, which printed:\n{}", command, Abridge(exit.output + exit.errors, 2000));
    return exit;
  }

  // A program may read its arguments before main, so a server is bound to them.
  static std::string ServerOf(const TestCase& test) {
    return fmt::format("{} {} {}", test.folder, fmt::join(test.environment, " "),
                       fmt::join(test.arguments, " "));
  }

  TestCase& Add(std::string name, std::vector<std::string> arguments) {
    tests_.push_back({std::move(name),
                      std::move(arguments),
                      entry_.dir,
                      {},
                      entry_.stdin_path,
                      entry_.stdout_path,
                      entry_.ignore_trailing_space,
                      entry_.ignore_exit_status});
    TestCase& test = tests_.back();
    if (test.arguments[0] != "/bin/sh") test.server = ServerOf(test);
    return test;
  }

  // Test frameworks read the name of the case in main, so one server runs them all.
  void AddCase(const std::string& name, const std::vector<std::string>& selection) {
    TestCase& test = Add(name, ArgumentsOf(entry_.command));
    for (const std::string& word : selection) {
      if (test.server.empty()) {
        test.arguments.back() += " " + ShellQuote(word);
      } else {
        test.arguments.push_back(word);
      }
    }
  }

  std::vector<std::string> Glob(const std::string& pattern) const {
    const std::string root = slot_.PathOf("");
    glob_t found{};
    glob((root + pattern).c_str(), GLOB_MARK, nullptr, &found);
    std::vector<std::string> paths;
    for (size_t n = 0; n < found.gl_pathc; ++n) {
      const std::string_view path = found.gl_pathv[n];
      if (!path.ends_with('/')) paths.emplace_back(path.substr(root.size()));
    }
    globfree(&found);
    return paths;
  }

  void AddCommands() {
    source_ = fmt::format("stdin = \"{}\": no file matches", entry_.stdin_path);
    for (const std::string& name : entry_.names) {
      const std::string command = Contains(entry_.command, "{name}")
                                      ? ReplaceAll(entry_.command, "{name}", ShellQuote(name))
                                      : entry_.command + " " + ShellQuote(name);
      TestCase& test = Add(name, ArgumentsOf(command));
      test.input_file = ReplaceAll(test.input_file, "{name}", name);
      test.expected_file = ReplaceAll(test.expected_file, "{name}", name);
    }
    if (!entry_.names.empty()) return;
    if (entry_.stdin_path.find_first_of("*?[") == std::string::npos ||
        fs::exists(slot_.PathOf(entry_.stdin_path))) {
      Add(entry_.name.empty() ? entry_.command : entry_.name, ArgumentsOf(entry_.command));
      return;
    }
    for (const std::string& path : Glob(entry_.stdin_path)) {
      TestCase& test = Add(fs::path(path).stem(), ArgumentsOf(entry_.command));
      test.input_file = path;
      test.expected_file = ReplaceAll(test.expected_file, "{stem}", test.name);
    }
  }

  void AddGoogleTest() {
    const Exit listing = List(entry_.command + " --gtest_list_tests");
    std::string suite;
    for (const std::string_view line : Split(listing.output, '\n')) {
      const std::string word(Trim(line.substr(0, line.find('#'))));
      if (!line.starts_with("  ")) {
        // A parameter's printed value may span lines, and main may print too.
        if (word.ends_with('.') && !Contains(word, " ")) suite = word;
      } else if (!suite.empty() && !word.empty() && !Contains(word, " ")) {
        const std::string name = suite + word;
        const bool disabled = name.starts_with("DISABLED_") || Contains(name, "/DISABLED_") ||
                              word.starts_with("DISABLED_");
        if (!disabled) AddCase(name, {"--gtest_filter=" + name});
      }
    }
  }

  void AddCatch2() {
    Exit listing = List(entry_.command + " --list-test-names-only");
    // Version 3 no longer has that flag.
    if (Contains(listing.errors, "--list-test-names-only"))
      listing = List(entry_.command + " --list-tests --verbosity quiet");
    for (std::string_view name : Split(listing.output, '\n')) {
      if (name.starts_with("\"#")) name = name.substr(1, name.size() - 2);
      if (name.empty()) continue;
      const bool looks_special = name[0] == '-' || name[0] == '#';
      AddCase(std::string(name), {(looks_special ? "\\" : "") + Escaped(name, "\\,[]*\"~")});
    }
  }

  void AddDoctest() {
    const Exit listing = List(entry_.command + " --list-test-cases");
    int rulers = 0;
    for (const std::string_view line : Split(listing.output, '\n')) {
      if (line.starts_with("==========")) {
        ++rulers;
      } else if (rulers == 1) {
        AddCase(std::string(line), {"--test-case=" + Escaped(line, "\\,"), "--case-sensitive"});
      }
    }
  }

  // Takes over the properties of a test that can run without CTest. False for any other.
  static bool Adopt(const Json& properties, TestCase& test) {
    for (const Json& property : properties) {
      const std::string name = property.at("name");
      const Json& value = property.at("value");
      if (name == "WORKING_DIRECTORY") {
        test.folder = value;
      } else if (name == "ENVIRONMENT") {
        test.environment = value;
      } else if (name == "TIMEOUT") {
        test.own_timeout = value;
      } else if (!Contains(" LABELS COST PROCESSORS RUN_SERIAL RESOURCE_LOCK DEPENDS ",
                           " " + name + " ")) {
        return false;
      }
    }
    return std::ranges::all_of(test.environment, [](auto& entry) { return Contains(entry, "="); });
  }

  void AddCTest() {
    const std::string output =
        List("ctest --show-only=json-v1 --test-dir " + ShellQuote(entry_.command)).output;
    const Json listing = Json::parse(output.substr(std::min(output.find('{'), output.size())));
    for (const Json& listed : listing.at("tests")) {
      const Json properties = listed.value("properties", Json::array());
      if (std::ranges::count(properties, Json{{"name", "DISABLED"}, {"value", true}}) > 0) continue;
      TestCase test{listed.at("name"), listed.value("command", std::vector<std::string>())};
      if (!test.arguments.empty() && Adopt(properties, test)) {
        test.server = ServerOf(test);
      } else {
        test = {test.name,
                {"ctest", "--test-dir", entry_.command, "--output-on-failure", "-R",
                 "^" + Escaped(test.name, "\\^$.|?*+()[]") + "$"},
                entry_.dir};
      }
      tests_.push_back(std::move(test));
    }
  }

  // Meson's list of tests does not show these settings.
  bool MesonHidesSettings() {
    const std::string folder = ShellQuote(entry_.command);
    std::string text = slot_.Read(entry_.command + "/meson-private/cmd_line.txt").value_or("");
    for (const Json& file :
         Json::parse(List("meson introspect --buildsystem-files " + folder).output))
      text += slot_.Read(file.get<std::string>()).value_or("");
    return std::ranges::any_of(std::array{"should_fail", "expected_fail", "expected_exitcode",
                                          "add_test_setup", "cross_file"},
                               [&](const char* word) { return Contains(text, word); });
  }

  // Starting Meson takes longer than most tests. Nothing where the test needs it.
  std::optional<TestCase> WithoutMeson(const Json& listed) const {
    constexpr int kSkipped = 77;
    if (listed.value("protocol", "") != "exitcode") return std::nullopt;
    TestCase test{listed.at("name"), listed.at("cmd"), entry_.command};
    if (listed.at("workdir").is_string()) test.folder = listed.at("workdir");
    // Meson would draw this number at random.
    if (!listed.at("env").contains("MALLOC_PERTURB_")) test.environment = {"MALLOC_PERTURB_=165"};
    for (const auto& [name, value] : listed.at("env").items()) {
      // The list does not say whether it replaces the inherited value or adds to it.
      if (std::getenv(name.c_str()) != nullptr) return std::nullopt;
      test.environment.push_back(name + "=" + value.get<std::string>());
    }
    if (listed.at("timeout").is_number()) test.own_timeout = listed.at("timeout");
    test.skip_status = kSkipped;
    test.server = ServerOf(test);
    return test;
  }

  void AddMeson() {
    const bool needs_meson = MesonHidesSettings();
    const Json listing =
        Json::parse(List("meson introspect --tests " + ShellQuote(entry_.command)).output);
    std::set<std::string> names;
    for (const Json& listed : listing) {
      const std::string name = listed.at("name");
      if (auto test = needs_meson ? std::nullopt : WithoutMeson(listed)) {
        tests_.push_back(std::move(*test));
      } else if (names.insert(name).second) {
        Add(name, {"meson", "test", "-C", entry_.command, "--no-rebuild", "--print-errorlogs", "--",
                   name})
            .server.clear();
      }
    }
  }

  Slot& slot_;
  const Config& config_;
  const TestEntry& entry_;
  std::vector<TestCase> tests_;
  std::string source_;  // For the message, should there be no test.
};

}  // namespace

std::vector<TestCase> DiscoverTests(Slot& slot, const Config& config) {
  std::vector<TestCase> tests;
  std::map<std::string, int> uses;
  for (const TestEntry& entry : config.tests) {
    for (TestCase& test : Expander(slot, config, entry).Expand()) {
      if (MatchesAny(config.ignore, test.name)) continue;
      if (!test.input_file.empty() && !fs::is_regular_file(slot.PathOf(test.input_file))) {
        throw BaselineError(
            fmt::format("test {}: its input {} is missing", test.name, test.input_file));
      }
      if (const int use = ++uses[test.name]; use > 1) test.name += fmt::format(" ({})", use);
      tests.push_back(std::move(test));
    }
  }
  return tests;
}

}  // namespace patchsieve
