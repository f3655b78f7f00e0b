#include "project/detect.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/error.h"
#include "project/build_proposal.h"

namespace patchsieve {
namespace {

constexpr std::string_view kSample = R"([build]
command = "cc -o prog main.c"

[[test]]
command = "./prog --check"
)";

constexpr std::string_view kNoTests = R"(
# No test target was found. Add the tests, such as:
# [[test]]
# command = "./prog"
# stdin = "tests/*.in"
# stdout = "tests/{stem}.out"
)";

std::string Quoted(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += static_cast<unsigned char>(c) < ' ' ? fmt::format("\\u{:04x}", static_cast<int>(c))
                                                  : std::string(1, c);
  }
  return quoted + '"';
}

std::string Line(std::string_view key, std::string_view value) {
  return value.empty() ? "" : fmt::format("{} = {}\n", key, Quoted(value));
}

std::string Line(std::string_view key, const std::vector<std::string>& values) {
  constexpr size_t kWidth = 100;
  if (values.empty()) return "";
  std::vector<std::string> items;
  items.reserve(values.size());
  for (const std::string& value : values) items.push_back(Quoted(value));
  const std::string line = fmt::format("{} = [{}]\n", key, fmt::join(items, ", "));
  return line.size() <= kWidth ? line
                               : fmt::format("{} = [\n  {},\n]\n", key, fmt::join(items, ",\n  "));
}

std::string Render(std::string_view system, const Config& config) {
  std::string text = fmt::format("# Proposed by `patchsieve init` for {}.\n\n[build]\n", system);
  text += Line("setup", config.setup) + Line("command", config.build);
  if (!config.failing.empty() || !config.ignore.empty())
    text += "\n[tests]\n" + Line("failing", config.failing) + Line("ignore", config.ignore);
  if (!config.exclude.empty()) text += "\n[project]\n" + Line("exclude", config.exclude);
  if (!config.sandbox.writable.empty())
    text += "\n[sandbox]\n" + Line("writable", config.sandbox.writable);
  if (config.tests.empty()) text += kNoTests;
  for (const TestEntry& test : config.tests) {
    text += "\n[[test]]\n" + Line("name", test.name) + Line(KeyOf(test.kind), test.command);
    text += Line("dir", test.dir == "." ? "" : test.dir) + Line("names", test.names);
    text += Line("java", test.java == TestEntry().java ? "" : test.java);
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
