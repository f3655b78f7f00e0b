#include "project/config.h"

#include <gmock/gmock.h>

#include <set>

#include "core/error.h"
#include "core/text.h"
#include "tests/intake/sample_project.h"

namespace patchsieve {
namespace {

using testing::ElementsAre;

constexpr const char* kFull = R"([build]
setup = "./configure"
command = "make"
timeout = 60
[tests]
timeout = { base = 2, factor = 2.5, baseline = 30 }
memory_mb = 0
ignore = ["Net.*"]
failing = ["n1"]
[project]
exclude = ["data"]
[sandbox]
enabled = false
network = true
readable = ["/tmp/in"]
writable = ["/tmp/out"]
processes = 8
output_mb = 9
[[test]]
name = "cases"
command = "./test.sh"
dir = "t"
names = ["p1"]
stdin = "t/input"
stdout = "t/{name}.out"
ignore_trailing_space = true
ignore_exit_status = true
[[test]]
catch2 = "unit"
)";

std::string ErrorOf(const std::string& text) {
  try {
    ParseConfig(text, "c.toml");
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

TEST(ConfigTest, ReadsEveryKey) {
  const Config c = ParseConfig(kFull, "c.toml");
  EXPECT_EQ(std::tie(c.setup, c.build, c.build_timeout), std::tuple("./configure", "make", 60));
  EXPECT_EQ(std::tie(c.timeout_base, c.timeout_factor, c.timeout_baseline, c.memory_mb),
            std::tuple(2, 2.5, 30, 0U));
  const SandboxConfig& box = c.sandbox;
  EXPECT_THAT((std::vector{c.ignore, c.failing, c.exclude, box.readable, box.writable}),
              ElementsAre(ElementsAre("Net.*"), ElementsAre("n1"), ElementsAre("data"),
                          ElementsAre("/tmp/in"), ElementsAre("/tmp/out")));
  EXPECT_EQ(std::tie(box.enabled, box.network, box.processes, box.output_mb),
            std::tuple(false, true, 8U, 9U));
  const TestEntry& t = c.tests.at(0);
  EXPECT_EQ(std::tie(t.name, t.command, t.dir, t.names.at(0), t.stdin_path, t.stdout_path),
            std::tuple("cases", "./test.sh", "t", "p1", "t/input", "t/{name}.out"));
  EXPECT_TRUE(t.ignore_trailing_space && t.ignore_exit_status);
  EXPECT_EQ(c.tests.at(1).kind, TestEntry::Kind::kCatch2);
}

TEST(ConfigTest, TheDigestCoversValuesAlone) {
  const auto digest = [](const std::string& text) { return DigestOf(ParseConfig(text, "c.toml")); };
  for (const std::string& same : {AsUtf16(kFull, true), ReplaceAll(kFull, "\n", " # why\r\n"),
                                  "\xEF\xBB\xBF" + ReplaceAll(kFull, "60", "60.0")}) {
    EXPECT_EQ(digest(same), digest(kFull));
  }
  const std::vector<std::pair<const char*, const char*>> changes = {
      {"60", "61"}, {"2.5", "3"},          {"n1", "n2"},
      {"p1", "p2"}, {"data", "d"},         {"/tmp/in", "/"},
      {"8", "7"},   {"catch2", "doctest"}, {"s = true", "s = false"}};
  std::set<Digest> digests = {digest(kFull)};
  for (const auto& [from, to] : changes) digests.insert(digest(ReplaceAll(kFull, from, to)));
  EXPECT_EQ(digests.size(), changes.size() + 1);
}

TEST(ConfigTest, NamesTheLineTheKeyAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"setpu = 'x'", "3: build.setpu: unknown key; did you mean 'setup'?"},
      {"timeout = '5s'", "3: build.timeout: must be a number"},
      {"timeout = 0", "3: build.timeout: must be more than 0"},
      {"[tests]\ntimeout.factor = nan", "4: tests.timeout.factor: must be from 0 to"},
      {"[tests]\ntimeout = 5", "4: tests.timeout: must be a table"},
      {"[tests]\nmemory_mb = -1", "4: tests.memory_mb: must be from 0 to"},
      {"[tests]\nignore = 'a'", "4: tests.ignore: must be a list of strings"},
      {"[[tests]]", "3: tests: must be a table; did you mean [[test]]?"},
      {"[test]", "3: test: must be written [[test]]"},
      {"[[test]]\nname = 'a'", "3: test.command: is missing"},
      {"[[test]]\ncommand = 'a'\ngtest = 'b'", "5: test.gtest: conflicts with 'command'"},
      {"[[test]]\nctest = 'b'\nstdin = 'a'", "5: test.stdin: conflicts with 'ctest'"},
      {"[[test]]\ncommand = 'a'\ndir = 'a/../..'", "5: test.dir: 'a/../..' leaves the project"},
      {"[[test]]\ncommand = 'a'\nstdin = '*'\nnames = ['a']", "6: test.names: conflicts with"},
      {"[sandbox]\nwritable = ['out']", "4: sandbox.writable: 'out' is not absolute"},
      {"setup = make", "3: Error while parsing"},
      {"# caf\xE9", "3: the file is not UTF-8"},
      {ReplaceAll(std::string(50'000, 'a'), "a", "a.") + "a = 1", "3: a key is nested deeper"},
  };
  for (const auto& [text, message] : cases) {
    EXPECT_THAT(ErrorOf("[build]\ncommand = 'make'\n" + text),
                testing::StartsWith("c.toml:" + message));
  }
  EXPECT_THAT(ErrorOf(""), testing::StartsWith("c.toml:1: build.command: is missing"));
  EXPECT_EQ(ErrorOf("build.command = 'make'"), "");
}

}  // namespace
}  // namespace patchsieve
