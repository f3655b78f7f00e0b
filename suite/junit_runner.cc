// The test classes that Maven, Gradle or Ant runs, in JVMs like those that it starts.
#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <set>

#include "core/text.h"
#include "sandbox/wait_list.h"
#include "suite/framework.h"

namespace patchsieve {
namespace {

using Globs = std::vector<std::string>;

// How some classes were run.
struct Launch {
  std::string java, class_path, folder;
  std::vector<std::string> environment;

  auto operator<=>(const Launch&) const = default;
};

std::string JavaOf(AgentRecord& record) {
  // The runner's own affairs, among them the names of its temporary files.
  static const Globs kOfRunner = {"-javaagent:*patchsieve*",
                                  "-javaagent:*jacoco*",
                                  "-D*surefire*=*",
                                  "-Dorg.gradle.*",
                                  "-Djava.security.manager=*gradle*",
                                  "-Djava.class.path=*",
                                  "-Dsun.*",
                                  "-Denv.*",
                                  "-Dclassworlds.*",
                                  "-Dmaven.*",
                                  "-Dlibrary.jansi.*",
                                  "-Dant.*",
                                  "-Duser.dir=*",
                                  "-Duser.timezone="};
  std::vector<std::string> flags = record['A'];
  for (const std::string& property : record['P']) flags.push_back("-D" + property);
  std::string java = ShellQuote(record['J'][0] + "/bin/java");
  std::set<std::string> seen;
  for (const std::string& flag : flags) {
    if (!MatchesAny(kOfRunner, flag) && seen.insert(flag).second) java += " " + ShellQuote(flag);
  }
  return java;
}

Launch LaunchOf(AgentRecord& record, const Sandbox& sandbox) {
  static const Globs kOfRunner = {"JAVA_TOOL_OPTIONS=*",
                                  "MAVEN_*",
                                  "ANT_*",
                                  "GRADLE_*",
                                  "JAVA_MAIN_CLASS*",
                                  "PWD=*",
                                  "OLDPWD=*",
                                  "SHLVL=*",
                                  "_=*"};
  const fs::path folder = record['D'].at(0), root = sandbox.root();
  Launch launch{JavaOf(record), fmt::to_string(fmt::join(record['K'], ":")),
                IsWithin(folder, root) ? folder.lexically_relative(root) : folder};
  const std::vector<std::string> usual = sandbox.Environment({});
  std::ranges::copy_if(record['E'], std::back_inserter(launch.environment), [&](auto& entry) {
    return !MatchesAny(kOfRunner, entry) && std::ranges::count(usual, entry) == 0;
  });
  std::ranges::sort(launch.environment);
  return launch;
}

// By class, from the TEST-*.xml files that the run has written. Nested classes count as the outer.
std::map<std::string, Verdict> ReadReports(const Slot& slot, fs::file_time_type start) {
  std::map<std::string, Verdict> verdicts;
  const fs::path view = slot.PathOf("");
  std::error_code unreadable;
  for (fs::recursive_directory_iterator file(view, unreadable); file != fs::end(file);
       file.increment(unreadable)) {
    const std::string name = file->path().stem();
    if (!name.starts_with("TEST-") || file->path().extension() != ".xml" ||
        file->last_write_time(unreadable) < start)
      continue;
    const std::string text = slot.Read(file->path().lexically_relative(view)).value_or("");
    const size_t suite = std::min(text.find("<testsuite "), text.size());
    const std::string_view head =
        std::string_view(text).substr(suite, text.find('>', suite) - suite);
    const auto counts = [&](const std::string& key) {
      return Contains(head, " " + key + "=") && !Contains(head, " " + key + "=\"0\"");
    };
    Verdict& verdict = verdicts[name.substr(0, name.find('$')).substr(std::strlen("TEST-"))];
    if (verdict != Verdict::kFailed)
      verdict = counts("failures") || counts("errors") ? Verdict::kFailed : Verdict::kPlausible;
  }
  return verdicts;
}

}  // namespace

void ListJUnitRunner(Lister& lister) {
  constexpr double kTestsInLimit = 30;
  const TestEntry& entry = lister.entry;
  const Sandbox& sandbox = lister.slot.sandbox();
  const fs::path file = sandbox.home() / "runner-jvms";
  // A file's time comes from a coarse clock.
  const auto start = fs::file_time_type::clock::now() - std::chrono::milliseconds(20);
  const WaitList::Entry waiting(sandbox.waits, "the project's test runner");
  const Exit exit =
      lister.slot.Run({.arguments = {"/bin/sh", "-c", entry.command},
                       .folder = entry.dir,
                       .environment = {AgentVariable(sandbox.Tool("patchsieve-runner.jar"), file)},
                       .merge_errors = true,
                       .seconds = kTestsInLimit * lister.config.timeout_baseline,
                       .tick_seconds = kToolTickSeconds});
  const std::string source =
      fmt::format("`{}`, which printed:\n{}", entry.command, Abridge(exit.errors, 3000));
  std::map<Launch, std::set<std::string>> loaded;
  bool may_halt = false;
  std::map<std::string, Verdict> reports;
  if (exit.end == Exit::End::kByItself) {
    reports = ReadReports(lister.slot, start);
    for (AgentRecord& record : ReadAgentRecords(lister.slot.Read(file).value_or(""))) {
      if (!record.contains('J')) continue;
      loaded[LaunchOf(record, sandbox)].insert(record['C'].begin(), record['C'].end());
      may_halt |= record.contains('H') && !exit.ok();
    }
  }
  std::vector<FoundTest>& tests = lister.listing.tests;
  std::set<std::string> unseen;
  for (const auto& [launch, classes] : loaded) {
    const size_t known = tests.size();
    AddJvmClasses(lister, {.folder = launch.folder, .environment = launch.environment},
                  {launch.java, launch.class_path}, entry.classes);
    // A class may also be loaded as the base of a test, or only to be looked at.
    const bool has_reports =
        std::any_of(tests.begin() + static_cast<ptrdiff_t>(known), tests.end(),
                    [&](auto& found) { return reports.contains(found.test.name); });
    const auto was_not_run = [&](const FoundTest& found) {
      const std::string& name = found.test.name;
      if (classes.contains(name) &&
          (!has_reports || reports.contains(name.substr(0, name.find('$')))))
        return false;
      return !may_halt || !unseen.insert(name).second ||
             std::ranges::any_of(loaded, [&](auto& each) { return each.second.contains(name); });
    };
    tests.erase(
        std::remove_if(tests.begin() + static_cast<ptrdiff_t>(known), tests.end(), was_not_run),
        tests.end());
  }
  for (FoundTest& found : tests) {
    if (reports.contains(found.test.name) && found.test.jvm->skipped.empty())
      found.reported = {reports.at(found.test.name)};
  }
  if (!unseen.empty()) {
    lister.listing.warnings.push_back(fmt::format(
        "`{}` failed, and may have stopped at the first failing test, so the test classes that it "
        "did not run count too; `classes` or tests.ignore can leave them out",
        entry.command));
  }
  lister.source = source;
}

}  // namespace patchsieve
