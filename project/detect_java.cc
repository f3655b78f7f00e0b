// Maven, Gradle and Ant. Each is asked for its tests by running them.
#include <unistd.h>

#include <algorithm>
#include <boost/property_tree/xml_parser.hpp>
#include <map>

#include "core/error.h"
#include "core/text.h"
#include "project/build_proposal.h"

namespace patchsieve {
namespace {

using boost::property_tree::ptree;

Config WithRunner(std::string build, std::string runner) {
  return {.build = std::move(build),
          .tests = {{.kind = TestEntry::Kind::kJUnitRunner, .command = std::move(runner)}}};
}

fs::path InHome(const char* path) {
  const char* home = std::getenv("HOME");
  return fs::path(home == nullptr ? "/" : home) / path;
}

// A wrapper cannot download its tool inside the sandbox.
std::string ToolOrWrapper(const fs::path& project, const char* tool, const char* wrapper,
                          const fs::path& downloads) {
  return access((project / wrapper).c_str(), X_OK) == 0 && fs::is_directory(downloads)
             ? std::string("./") + wrapper
             : tool;
}

bool HasTask(const ptree& target, const std::string& task) {
  return std::ranges::any_of(target, [&](const ptree::value_type& child) {
    return child.first == task || HasTask(child.second, task);
  });
}

std::vector<std::string> DependenciesOf(const ptree& target) {
  const std::string list = target.get("<xmlattr>.depends", "");
  std::vector<std::string> names;
  for (const std::string_view name : Split(list, ',')) names.emplace_back(Trim(name));
  return names;
}

class AntFile {
 public:
  explicit AntFile(const fs::path& path) {
    try {
      boost::property_tree::read_xml(path, document_);
    } catch (const boost::property_tree::xml_parser_error& error) {
      throw InputError(error.what());
    }
    for (const auto& [kind, node] : document_.get_child("project", document_)) {
      if (kind == "target") targets_[node.get("<xmlattr>.name", "")] = &node;
    }
  }

  // Empty where there is none.
  std::string TestTarget() const {
    if (targets_.contains("test")) return "test";
    const auto found =
        std::ranges::find_if(targets_, [](auto& each) { return RunsTests(*each.second); });
    return found == targets_.end() ? "" : found->first;
  }

  // Adds what the target depends on, short of running tests. Returns whether it leads to tests.
  bool AddPreparations(const std::string& name, std::vector<std::string>& names,
                       int depth = 0) const {
    constexpr int kDeepest = 20;
    if (!targets_.contains(name) || depth > kDeepest) return false;
    bool leads_to_tests = RunsTests(*targets_.at(name)) || depth == 0;
    std::vector<std::string> needed;
    for (const std::string& each : DependenciesOf(*targets_.at(name))) {
      const bool is_test = AddPreparations(each, needed, depth + 1);
      if (!is_test) needed.push_back(each);
      leads_to_tests |= is_test;
    }
    for (const std::string& each : leads_to_tests ? needed : std::vector<std::string>()) {
      if (std::ranges::count(names, each) == 0) names.push_back(each);
    }
    return leads_to_tests;
  }

  bool Compiles(const std::string& name) const { return HasTask(*targets_.at(name), "javac"); }

 private:
  static bool RunsTests(const ptree& target) {
    return HasTask(target, "junit") || HasTask(target, "junitlauncher") ||
           HasTask(target, "testng");
  }

  ptree document_;
  std::map<std::string, const ptree*> targets_;
};

}  // namespace

Config ProposeMaven(const fs::path& project) {
  const std::string maven =
      ToolOrWrapper(project, "mvn", "mvnw", InHome(".m2/wrapper")) + " -o -q -B";
  return WithRunner(maven + " test-compile", maven + " -Dmaven.test.failure.ignore=true test");
}

Config ProposeGradle(const fs::path& project) {
  const char* own_home = std::getenv("GRADLE_USER_HOME");
  const fs::path home = own_home != nullptr ? own_home : InHome(".gradle");
  // Gradle locks the folder with its downloads, even offline.
  const bool has_downloads =
      fs::exists(home / "wrapper/dists") || fs::exists(home / "caches/modules-2/files-2.1");
  const std::string gradle = ToolOrWrapper(project, "gradle", "gradlew", home / "wrapper/dists") +
                             " --offline --no-daemon -q" +
                             (has_downloads ? "" : " -g .gradle/home");
  Config config = WithRunner(gradle + " testClasses", gradle + " --continue cleanTest test");
  config.exclude = {".gradle"};
  if (has_downloads) config.sandbox.writable = {home};
  return config;
}

Config ProposeAnt(const fs::path& project) {
  const AntFile file(project / "build.xml");
  const std::string test = file.TestTarget();
  if (test.empty()) return {.build = "ant -q"};
  std::vector<std::string> targets;
  file.AddPreparations(test, targets);
  std::string build = "ant -q";
  for (const std::string& target : targets) build += " " + ShellQuote(target);
  // Only running that target compiles the tests, and its failure is then no failure of the build.
  if (file.Compiles(test)) {
    build += " && { ant -q " + ShellQuote(test) +
             " 2>&1 | { ! grep -e 'error:' -e 'Compile failed'; }; }";
  }
  return WithRunner(build, "ant -q " + ShellQuote(test));
}

}  // namespace patchsieve
