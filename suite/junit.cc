// The test classes on a class path, for JUnit 3, 4 and 5 and for TestNG.
#include <fmt/format.h>

#include <array>

#include "core/error.h"
#include "core/text.h"
#include "suite/framework.h"

namespace patchsieve {
namespace {

constexpr int kCommandNotFound = 127;

std::vector<std::string> IgnoredMethods(const Config& config, const std::string& name) {
  std::vector<std::string> globs;
  for (const std::string& glob : config.ignore) {
    if (Contains(glob, "::") ? MatchesAny({ClassOfTest(glob)}, name) : glob.starts_with('*'))
      globs.push_back(glob);
  }
  return globs;
}

}  // namespace

void AddJvmClasses(Lister& lister, const TestCase& place, JvmTest jvm,
                   const std::vector<std::string>& globs) {
  std::vector<std::string> words = {"patchsieve.runner.Main", "list"};
  for (const std::string& glob : globs) words.push_back(EncodedGlob(glob));
  const Exit exit = lister.slot.Run({.arguments = jvm.Start(lister.slot.sandbox(), words),
                                     .folder = place.folder,
                                     .environment = place.environment,
                                     .seconds = lister.config.timeout_baseline});
  if (!exit.ok()) {
    throw BaselineError(fmt::format("`{}` cannot list the test classes{}\n{}", jvm.java,
                                    exit.status == kCommandNotFound
                                        ? "; Java projects need a JDK, such as default-jdk-headless"
                                        : "",
                                    Abridge(Trim(exit.errors + exit.output), 2000)));
  }
  if (const auto lacking = RunnerLines(exit.output, "lacks"); !lacking.empty()) {
    throw BaselineError(fmt::format("the tests need {} on their class path, which is {}",
                                    fmt::join(lacking, " and "), jvm.class_path));
  }
  for (const std::string& jar : RunnerLines(exit.output, "jar")) jvm.class_path += ":" + jar;
  const std::vector<std::string> broken = RunnerLines(exit.output, "broken");
  if (!broken.empty()) {
    lister.listing.warnings.push_back(fmt::format(
        "{} classes that may be tests cannot be loaded, and are left out; the first is {}",
        broken.size(), broken[0]));
  }
  lister.source = fmt::format("the folders of the class path {}{}", jvm.class_path,
                              broken.empty() ? "" : "; this class cannot be loaded: " + broken[0]);
  using Framework = JvmTest::Framework;
  constexpr std::array<std::pair<const char*, Framework>, 3> kFrameworks = {
      {{"JUNIT", Framework::kJUnit},
       {"PLATFORM", Framework::kPlatform},
       {"TESTNG", Framework::kTestNg}}};
  for (const auto& [kind, framework] : kFrameworks) {
    for (const std::string& name : RunnerLines(exit.output, kind)) {
      jvm.name = name;
      jvm.framework = framework;
      jvm.skipped = IgnoredMethods(lister.config, name);
      TestCase& test = lister.Add(name, {"/bin/sh", "-c", jvm.ByHand()});
      test.folder = place.folder;
      test.environment = place.environment;
      test.reserves_addresses = true;
      test.jvm = jvm;
    }
  }
}

void ListJUnit(Lister& lister) {
  const TestEntry& entry = lister.entry;
  AddJvmClasses(lister, {.folder = entry.dir}, {entry.java, entry.command}, entry.classes);
}

}  // namespace patchsieve
