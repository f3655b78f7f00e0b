// The proposal for a plain Makefile.

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <set>

#include "core/text.h"
#include "project/build_proposal.h"
#include "project/makefile_text.h"

namespace patchsieve {
namespace {

using Words = MakefileText::Words;

// The targets of a plain Makefile that build test programs, apart from those that run them.
class TestTargets {
 public:
  explicit TestTargets(const MakefileText& text) : text_(text) {
    const auto declared = text.rules().find(".PHONY");
    if (declared == text.rules().end()) return;
    for (const std::string& word : declared->second) {
      for (const std::string& name : text.Expand(word).value_or(Words{})) phony_.insert(name);
    }
  }

  bool Runs(const std::string& target) const {
    const bool exact = target == "check" || target == "test" || target == "tests";
    const bool alike = target.find("test") != kNowhere || target.find("check") != kNowhere ||
                       target.starts_with("run");
    const auto rule = text_.rules().find(target);
    if (rule == text_.rules().end()) return false;
    if (phony_.contains(target)) return alike;
    // A program may be called `test` too.
    return exact && std::ranges::none_of(rule->second, [](const std::string& need) {
             return need.ends_with(".c") || need.ends_with(".cc") || need.ends_with(".cpp") ||
                    need.ends_with(".o");
           });
  }

  // Adds what `target` needs to `built`. Returns whether making it would run tests.
  bool Collect(const std::string& target, Words& built) {
    const auto rule = text_.rules().find(target);
    if (rule == text_.rules().end() || !open_.insert(target).second) return false;
    bool runs = Runs(target);
    for (const std::string& word : rule->second) {
      for (const std::string& need : text_.Expand(word).value_or(Words{word})) {
        if (Runs(need)) {
          runs = true;
          Collect(need, built);
        } else if (need != "clean" && need.find('\'') == kNowhere &&
                   std::ranges::count(built, need) == 0) {
          built.push_back(need);
        }
      }
    }
    open_.erase(target);
    return runs;
  }

 private:
  const MakefileText& text_;
  std::set<std::string> phony_;
  std::set<std::string> open_;
};

// From the root, sorted.
Words ScriptsIn(const fs::path& project, const std::string& folder, const Words& globs) {
  Words scripts;
  std::error_code missing;
  for (const auto& file : fs::directory_iterator(project / folder, missing)) {
    const std::string name = file.path().filename();
    if (file.is_regular_file(missing) && MatchesAny(globs, name))
      scripts.push_back(fs::path(folder) / name);
  }
  std::ranges::sort(scripts);
  return scripts;
}

TestEntry ScriptTest(const fs::path& project, const std::string& script) {
  const bool is_executable = access((project / script).c_str(), X_OK) == 0;
  const std::string text = ReadFile(project / script);
  const std::string_view first_line = std::string_view(text).substr(0, text.find('\n'));
  const std::string interpreter = first_line.starts_with("#!")
                                      ? std::string(Trim(first_line.substr(2)))
                                  : script.ends_with(".py") ? "python3"
                                                            : "sh";
  const bool starts_itself = is_executable && first_line.starts_with("#!");
  return {TestEntry::Kind::kCommand,
          starts_itself ? ShellQuote("./" + script) : interpreter + " " + ShellQuote(script),
          script};
}

// One script that runs all tests, or else each script that is a test.
std::vector<TestEntry> FindTestScripts(const fs::path& project) {
  const Words runners = {"run[-_]test*.sh", "runtest*.sh",  "run[-_]test*.py",
                         "runtest*.py",     "run[-_]tests", "runtests",
                         "test.sh",         "tests.sh",     "check.sh"};
  const Words helpers = {"*/*lib*.sh", "*/*common*", "*/*helper*", "*/*util*", "*/*setup*", "*/_*"};
  for (const char* folder : {"", "tests", "test", "t", "scripts"}) {
    Words globs = runners;
    if (folder[0] == 't') globs.insert(globs.end(), {"run.sh", "run[-_]all.sh", "all.sh"});
    const Words found = ScriptsIn(project, folder, globs);
    if (!found.empty()) return {ScriptTest(project, found[0])};
  }
  std::vector<TestEntry> tests;
  for (const char* folder : {"", "tests", "test", "t"}) {
    const Words globs =
        folder[0] == 0 ? Words{"test[-_]*.sh", "*[-_]test.sh"} : Words{"*.sh", "*.test"};
    for (const std::string& script : ScriptsIn(project, folder, globs)) {
      const bool is_script =
          script.ends_with(".sh") || ReadFile(project / script).starts_with("#!");
      if (is_script && !MatchesAny(helpers, script)) tests.push_back(ScriptTest(project, script));
    }
  }
  return tests;
}

}  // namespace

std::string MakeExpanded(const std::string& make, const std::string& makefile,
                         const Words& targets) {
  return fmt::format("echo 'test-programs: {}' | {} -f {} -f - test-programs",
                     fmt::join(targets, " "), make, makefile);
}

std::string MakefileName(const fs::path& project) {
  for (const char* name : {"GNUmakefile", "makefile", "Makefile"}) {
    if (fs::is_regular_file(project / name)) return name;
  }
  return "";
}

Config ProposeMake(const fs::path& project) {
  const std::string name = MakefileName(project);
  const bool generated = name.empty() || (fs::exists(project / "Makefile.in") &&
                                          !fs::exists(project / "config.status"));
  const MakefileText text(project / (generated ? "Makefile.in" : name), project);
  TestTargets targets(text);
  Config config;
  Words needed;
  const bool default_runs = targets.Collect(text.default_goal(), needed);
  if (!default_runs) needed.clear();
  for (const char* target : {"check", "test", "tests"}) {
    if (!targets.Runs(target)) continue;
    targets.Collect(target, needed);
    config.tests.push_back({TestEntry::Kind::kCommand, fmt::format("make {}", target), target});
    break;
  }
  if (config.tests.empty()) config.tests = FindTestScripts(project);
  std::erase(needed, text.default_goal());
  std::erase_if(needed, [](const std::string& word) { return word.find('@') != kNowhere; });
  const bool plain =
      std::ranges::all_of(needed, [&](auto& word) { return text.Expand(word).has_value(); });
  config.build = plain ? fmt::format("make {}", fmt::join(needed, " "))
                       : MakeExpanded("make", name.empty() ? "Makefile" : name, needed);
  if (needed.empty()) {
    config.build = "make";
  } else if (!default_runs) {
    config.build = "make && " + config.build;
  }
  return config;
}

}  // namespace patchsieve
