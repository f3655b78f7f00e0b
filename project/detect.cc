#include "project/detect.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/error.h"
#include "project/build_proposal.h"
#include "project/toml_text.h"

namespace patchsieve {
namespace {

constexpr std::string_view kSample = R"([build]
command = "cc -o prog main.c"

[[test]]
command = "./prog --check"
)";

constexpr std::string_view kNoTests = R"(
# No tests were found. Remove the # before one of these tables, and fill in your program and files.
#
# A command that ends with status 0 where all is well:
# [[test]]
# command = "./run-tests.sh"
#
# A program, with a test for each input and its expected output:
# [[test]]
# command = "./prog"
# stdin = "tests/*.in"
# stdout = "tests/{stem}.out"
)";

std::string Render(std::string_view system, const Config& config) {
  std::string text = fmt::format("# Proposed by `patchsieve init` for {}.\n\n[build]\n", system);
  text += TomlLine("setup", config.setup) + TomlLine("command", config.build);
  if (!config.failing.empty() || !config.ignore.empty())
    text += "\n[tests]\n" + TomlLine("failing", config.failing) + TomlLine("ignore", config.ignore);
  if (!config.exclude.empty()) text += "\n[project]\n" + TomlLine("exclude", config.exclude);
  const std::string sandbox =
      TomlLine("readable", config.sandbox.readable) + TomlLine("writable", config.sandbox.writable);
  if (!sandbox.empty()) text += "\n[sandbox]\n" + sandbox;
  if (config.tests.empty()) text += kNoTests;
  for (const TestEntry& test : config.tests) {
    text += "\n[[test]]\n" + TomlLine("name", test.name) + TomlLine(KeyOf(test.kind), test.command);
    text += TomlLine("dir", test.dir == "." ? "" : test.dir) + TomlLine("names", test.names);
    text += TomlLine("java", test.java == TestEntry().java ? "" : test.java);
  }
  return text;
}

}  // namespace

std::string DetectConfig(const fs::path& project) {
  const auto has = [&](const char* name) { return fs::is_regular_file(project / name); };
  if (has("defects4j.build.properties")) return Render("Defects4J", ProposeDefects4J(project));
  // Of several build systems, take the one that the user has already configured in place.
  const bool configured = has("config.status") && has("Makefile");
  if (!configured && has("CMakeLists.txt")) return Render("CMake", ProposeCMake(project));
  if (!configured && has("meson.build")) return Render("Meson", ProposeMeson(project));
  if (configured || has("configure") || has("configure.ac") || has("configure.in")) {
    return Render("autotools", ProposeAutotools(project));
  }
  if (has("pom.xml")) return Render("Maven", ProposeMaven(project));
  if (std::ranges::any_of(
          std::array{"build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts"},
          has))
    return Render("Gradle", ProposeGradle(project));
  if (has("build.xml")) return Render("Ant", ProposeAnt(project));
  if (!MakefileName(project).empty()) return Render("Make", ProposeMake(project));
  throw InputError(
      fmt::format("{} has no {}, and no CMakeLists.txt, meson.build, configure, Makefile, pom.xml, "
                  "build.gradle or build.xml to propose one from. Write one such as:\n\n{}",
                  project.string(), kConfigName, kSample));
}

}  // namespace patchsieve
