// The proposal for autotools, and for any other project with a configure script.

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <set>
#include <utility>

#include "core/input_limits.h"
#include "core/text.h"
#include "project/build_proposal.h"
#include "project/makefile_text.h"

namespace patchsieve {
namespace {

using Words = MakefileText::Words;

bool IsExecutable(const fs::path& path) { return access(path.c_str(), X_OK) == 0; }

std::string ConfigureCommand(const fs::path& project) {
  if (fs::exists(project / "config.status") && fs::exists(project / "Makefile")) return "";
  if (IsExecutable(project / "configure")) return "./configure";
  if (fs::exists(project / "configure")) return "sh ./configure";
  if (IsExecutable(project / "autogen.sh")) return "NOCONFIGURE=1 ./autogen.sh && ./configure";
  return "autoreconf -fi && ./configure";
}

// Whether a test may end with automake's status for a skip, going by the files beside it.
bool MaySkip(const fs::path& folder, const Words& tests) {
  std::set<fs::path> folders;
  for (const std::string& test : tests) folders.insert((folder / test).parent_path());
  std::error_code ignored;
  for (const fs::path& place : folders) {
    for (const fs::directory_entry& entry : fs::directory_iterator(place, ignored)) {
      const std::string extension = entry.path().extension().string();
      const bool is_test =
          std::ranges::count(tests, entry.path().lexically_relative(folder).string()) > 0;
      const bool is_text = is_test || extension == ".sh" || extension.starts_with(".c") ||
                           extension.starts_with(".h");
      if (!is_text || !entry.is_regular_file(ignored) || entry.file_size() > kMebibyte) continue;
      const std::string text = ReadFile(entry.path());
      if (text.find('\0') != kNowhere) continue;
      for (const std::string_view sign : {" 77", "(77", "=77", "\t77"}) {
        if (text.find(sign) != kNowhere) return true;
      }
    }
  }
  return false;
}

// Walks SUBDIRS from the top Makefile.am.
class AutomakeTree {
 public:
  explicit AutomakeTree(fs::path project) : project_(std::move(project)) { Visit("."); }

  std::string BuildCommand() const {
    if (!check_does_more_) return "make check TESTS=";
    std::string command = "make";
    for (const std::string& folder : with_programs_) {
      command += " && " + MakeExpanded(folder == "." ? "make" : "make -C " + ShellQuote(folder),
                                       "Makefile",
                                       {"$(check_PROGRAMS)", "$(check_SCRIPTS)", "$(check_DATA)"});
    }
    return command;
  }

  std::vector<TestEntry> Tests() const {
    if (!listed_ || tests_.empty()) return {{TestEntry::Kind::kCommand, "make check", "check"}};
    // Two folders may each have a test of one name, which only separate entries can tell apart.
    std::multiset<std::string> all;
    for (const TestEntry& entry : tests_) all.insert(entry.names.begin(), entry.names.end());
    std::vector<TestEntry> entries;
    for (TestEntry entry : tests_) {
      for (const std::string& name : std::exchange(entry.names, {})) {
        if (all.count(name) == 1) {
          entry.names.push_back(name);
          continue;
        }
        const std::string command =
            fmt::format(fmt::runtime(entry.command), fmt::arg("name", name));
        entries.push_back({entry.kind, command, entry.dir + '/' + name, entry.dir});
      }
      if (!entry.names.empty()) entries.push_back(std::move(entry));
    }
    return entries;
  }

 private:
  void Visit(const std::string& folder) {
    if (!seen_.insert(fs::weakly_canonical(project_ / folder)).second) return;
    const MakefileText text(project_ / folder / "Makefile.am", project_);
    const auto& variables = text.variables();
    bool harness = false;
    bool programs = false;
    for (const auto& [name, value] : variables) {
      harness = harness || name.ends_with("LOG_COMPILER") || name.ends_with("LOG_DRIVER") ||
                name.ends_with("TESTS_ENVIRONMENT") || name == "XFAIL_TESTS";
      if (!name.starts_with("check_")) continue;
      programs = true;
      // TESTS= would empty this list too.
      check_does_more_ =
          check_does_more_ || value.find("(TESTS") != kNowhere || value.find("{TESTS") != kNowhere;
    }
    if (programs) with_programs_.push_back(folder);
    const bool own_check = text.rules().contains("check-local") || text.rules().contains("check") ||
                           variables.contains("DEJATOOL");
    check_does_more_ = check_does_more_ || own_check;
    listed_ = listed_ && text.complete() && !own_check;
    if (variables.contains("TESTS")) AddTests(folder, text.Expand("$(TESTS)"), harness);
    if (!variables.contains("SUBDIRS")) return;
    const std::optional<Words> certain = text.Expand("$(SUBDIRS)");
    listed_ = listed_ && certain.has_value();
    for (const std::string& child : certain ? *certain : FoldersWithMakefile(folder)) {
      const fs::path path = (fs::path(folder) / child).lexically_normal();
      if (child != "." && !path.string().starts_with("..")) Visit(path.string());
    }
  }

  Words FoldersWithMakefile(const std::string& folder) const {
    Words names;
    std::error_code ignored;
    for (const fs::directory_entry& entry : fs::directory_iterator(project_ / folder)) {
      if (fs::exists(entry.path() / "Makefile.am", ignored))
        names.push_back(entry.path().filename());
    }
    std::ranges::sort(names);
    return names;
  }

  void AddTests(const std::string& folder, const std::optional<Words>& names, bool harness) {
    listed_ = listed_ && names.has_value();
    if (!names || names->empty()) return;
    TestEntry entry{.command = "srcdir=. ./{name}", .dir = folder};
    if (harness) {
      entry.command = "make -s check-TESTS TESTS={name}";
    } else if (MaySkip(project_ / folder, *names)) {
      entry.command += " || test $? = 77";
    }
    for (const std::string& name : *names) {
      if (std::ranges::count(entry.names, name) == 0) entry.names.push_back(name);
    }
    tests_.push_back(std::move(entry));
  }

  fs::path project_;
  std::set<fs::path> seen_;
  std::vector<TestEntry> tests_;
  Words with_programs_;
  bool listed_ = true;            // `tests_` is all that `make check` runs.
  bool check_does_more_ = false;  // `make check TESTS=` would run tests, or not build them.
};

}  // namespace

Config ProposeAutotools(const fs::path& project) {
  Config config;
  if (fs::exists(project / "Makefile.am")) {
    const AutomakeTree tree(project);
    config.build = tree.BuildCommand();
    config.tests = tree.Tests();
  } else {
    config = ProposeMake(project);
  }
  config.setup = ConfigureCommand(project);
  return config;
}

}  // namespace patchsieve
