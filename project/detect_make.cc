// The proposal for a plain Makefile.

#include <fmt/format.h>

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
