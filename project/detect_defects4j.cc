// A checkout of a Defects4J bug. Its properties say enough to build it with javac alone.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "core/encoding.h"
#include "core/error.h"
#include "core/text.h"
#include "project/build_proposal.h"

namespace patchsieve {
namespace {

constexpr std::string_view kOutput = "patchsieve-classes";

class BugProperties {
 public:
  explicit BugProperties(const fs::path& file) : file_(file) {
    const std::string text = ReadFile(file);
    for (const std::string_view line : Split(text, '\n')) {
      const size_t equals = line.find('=');
      if (equals == kNowhere || line.starts_with('#')) continue;
      values_[std::string(Trim(line.substr(0, equals)))] =
          ReplaceAll(std::string(Trim(line.substr(equals + 1))), "\\", "");
    }
  }

  std::string Get(const std::string& key) const {
    return values_.contains(key) ? values_.at(key) : "";
  }

  std::string Folder(const std::string& key) const {
    if (Get(key).empty() || !fs::is_directory(file_.parent_path() / Get(key)))
      throw InputError(fmt::format("{}: {} names no folder", file_.string(), key));
    return Get(key);
  }

  std::vector<std::string> List(const std::string& key) const {
    const std::string list = Get(key);
    std::vector<std::string> items;
    for (const std::string_view item : Split(list, ',')) {
      if (!Trim(item).empty()) items.emplace_back(Trim(item));
    }
    return items;
  }

 private:
  fs::path file_;
  std::map<std::string, std::string> values_;
};

// Its `framework` folder, or empty.
fs::path FindFramework() {
  const char* home = std::getenv("D4J_HOME");
  if (home != nullptr) return fs::absolute(home) / "framework";
  const char* variable = std::getenv("PATH");
  for (const fs::path folder : Split(variable == nullptr ? "" : variable, ':')) {
    if (fs::exists(folder / "defects4j"))
      return fs::canonical(folder / "defects4j").parent_path().parent_path();
  }
  return {};
}

std::set<fs::path> JarsIn(const fs::path& folder) {
  std::set<fs::path> jars;
  std::error_code missing;
  for (const auto& file : fs::recursive_directory_iterator(folder, missing)) {
    if (file.path().extension() == ".jar") jars.insert(file);
  }
  return jars;
}

// Defects4J's JUnit comes before any of the project's.
std::vector<std::string> Libraries(const fs::path& project, const std::string& name) {
  const fs::path framework = FindFramework();
  std::vector<std::string> jars;
  if (!framework.empty()) {
    for (const fs::path& jar : JarsIn(framework / "projects/lib")) {
      if (jar.filename().string().starts_with("junit-4")) jars.push_back(jar);
    }
  }
  if (jars.empty()) jars = {"/usr/share/java/junit4.jar", "/usr/share/java/hamcrest.jar"};
  for (const fs::path& jar : JarsIn(project / "lib"))
    jars.push_back(jar.lexically_relative(project));
  if (!framework.empty())
    std::ranges::copy(JarsIn(framework / "projects" / name / "lib"), std::back_inserter(jars));
  return jars;
}

bool IsAllUtf8(const fs::path& folder) {
  const auto files = fs::recursive_directory_iterator(folder);
  return std::all_of(fs::begin(files), fs::end(files), [](const fs::directory_entry& file) {
    return file.path().extension() != ".java" || IsUtf8(ReadFile(file));
  });
}

// Newer levels infer other types for old code.
bool IsOlderThanJava8(const fs::path& project) {
  for (const char* name : {"pom.xml", "build.xml", "project.properties", "default.properties"}) {
    const std::string text = fs::exists(project / name) ? ReadFile(project / name) : "";
    for (const std::string_view line : Split(text, '\n')) {
      if (MatchesAny({"*source*[>=\" ]1.[1-7][!0-9.]*", "*source*[= ]1.[1-7]"}, std::string(line)))
        return true;
    }
  }
  return false;
}

// Joda-Time compiles its time zones with its own classes.
std::string ZoneCompilation(const fs::path& project, const std::string& sources) {
  const std::string zones = sources + "/org/joda/time/tz/src";
  if (!fs::is_directory(project / zones)) return {};
  return fmt::format(
      " && mkdir -p {0}/org/joda/time/tz/data && java -cp {0} "
      "-Dorg.joda.time.DateTimeZone.Provider=org.joda.time.tz.UTCProvider "
      "org.joda.time.tz.ZoneInfoCompiler -src {1} -dst {0}/org/joda/time/tz/data africa antarctica "
      "asia australasia europe northamerica southamerica pacificnew etcetera backward systemv",
      kOutput, ShellQuote(zones));
}

}  // namespace

Config ProposeDefects4J(const fs::path& project) {
  const BugProperties bug(project / "defects4j.build.properties");
  const std::string sources = bug.Folder("d4j.dir.src.classes"),
                    tests = bug.Folder("d4j.dir.src.tests");
  std::vector<std::string> class_path = Libraries(project, bug.Get("d4j.project.id"));
  class_path.emplace(class_path.begin(), kOutput);
  const bool is_utf8 = IsAllUtf8(project / sources) && IsAllUtf8(project / tests);
  // `enum` is a keyword in each level that javac still takes.
  const std::string compile = fmt::format(
      "find {1} {2} -name '*.java' ! -path '*/enum/*' -newer {0}/stamp > {0}/changed && "
      "{{ test ! -s {0}/changed || javac -J-XX:TieredStopAtLevel=1 -J-XX:+UseSerialGC @{0}/level "
      "-g -nowarn -proc:none -encoding {3} -d {0} -cp "
      "{4} "
      "@{0}/changed; }} && touch {0}/stamp",
      kOutput, ShellQuote(sources), ShellQuote(tests), is_utf8 ? "UTF-8" : "ISO-8859-1",
      ShellQuote(fmt::to_string(fmt::join(class_path, ":"))));
  Config config{.build = compile};
  config.setup = fmt::format(
      "mkdir -p {0} && touch -d @0 {0}/stamp && echo -source 8 -target 8 > {0}/level", kOutput);
  if (IsOlderThanJava8(project)) {
    config.setup += fmt::format(
        " && {{ ! javac -source 7 -version || echo -source 7 -target 7 > {}/level; }}", kOutput);
  }
  if (const std::string zones = ZoneCompilation(project, sources); !zones.empty())
    config.setup += " && " + compile + zones;
  // Resources lie among the sources, or in folders of their own.
  for (const std::string& folder :
       {std::string("src/main/resources"), std::string("src/test/resources"),
        std::string("src/resources"), std::string("src/test-resources"), sources, tests}) {
    if (fs::is_directory(project / folder)) class_path.push_back(folder);
  }
  // The sandbox has temporary folders of its own.
  if (const fs::path framework = FindFramework(); MatchesAny({"/tmp/*", "/var/tmp/*"}, framework))
    config.sandbox.readable = {framework};
  config.failing = bug.List("d4j.tests.trigger");
  for (const std::string& files : bug.List("d4j.tests.exclude"))
    config.ignore.push_back(ReplaceAll(files.substr(0, files.rfind('.')), "/", "."));
  config.tests = {{.kind = TestEntry::Kind::kJUnit,
                   .command = fmt::to_string(fmt::join(class_path, ":")),
                   .java =
                       "java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC "
                       "-Duser.timezone=America/Los_Angeles -Duser.language=en -Duser.country=US "
                       "-Dfile.encoding=UTF-8 -Djava.awt.headless=true"}};
  return config;
}

}  // namespace patchsieve
