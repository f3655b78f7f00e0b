#include <gmock/gmock.h>

#include <cstdlib>
#include <random>

#include "core/text.h"
#include "intake/diff_writer.h"
#include "tests/intake/sample_project.h"

namespace patchsieve {
namespace {

constexpr const char* kSource = "int f(int x) {\n\n  return x - 1;\n}\n";
constexpr const char* kFixed = "int f(int x) {\n\n  return x + 1;\n}\n";

class DiffTest : public SampleProject {
 protected:
  DiffTest() { Put("src/a.c", kSource); }
  Files Diff(const std::string& text) { return After("p.diff", text); }

  const std::string names = "--- a/src/a.c\n+++ b/src/a.c\n";
  const std::string change = "-  return x - 1;\n+  return x + 1;\n";
  const std::string body = " int f(int x) {\n \n" + change + " }\n";
  const std::string hunk = "@@ -1,4 +1,4 @@\n" + body;
};

TEST_F(DiffTest, SloppyDiffsGiveTheSameFile) {
  const std::string full = (root() / "src/a.c").string();
  const std::vector<std::string> diffs = {
      names + hunk,
      names + hunk + "   \n",
      names + "@@ -70,2 +70,9 @@ int f\n" + body,
      names + "@@ -1,1 +1,1 @@\n" + body,
      names + "@@ ... @@\n" + body + "\n\n",
      names + "@@ -1,5 +1,5 @@\n" + body + "\n",
      names + "@@ -1,4 +1,4 @@\nint f(int x) {\n\n" + change + "}",
      names + "@@\n \tint f(int x) {  \n \n-\treturn  x - 1;\n+  return x + 1;\n",
      "--- src/a.c\n+++ src/a.c\n" + hunk,
      "--- old/src/a.c\t2020-01-01 10:00:00\n+++ new/src/a.c   2020-01-01 10:00:01\n" + hunk,
      "--- src/a.c.orig\n+++ src\\a.c\n" + hunk,
      "--- " + full + "\n+++ " + full + "\n" + hunk,
      "--- src/a.c\n+++ " + Beside("copy.c") + "\n" + hunk,
      ReplaceAll(names + hunk, "\n", "\r\n"),
      "\xEF\xBB\xBF" + names + hunk,
      AsUtf16(names + hunk, false),
      "The fix:\n```diff\n" + names + "@@ ... @@\n" + body + "```\n- It adds.\n+ And more.\n",
      "1. Apply\n" + ReplaceAll("\n```\n" + names + hunk + "```", "\n", "\n   "),
      names + hunk + "\nWhat changed:\n- the sign\n",
      "Subject: Fix\n---\n src/a.c | 2 +-\n\ndiff --git a/src/a.c b/src/a.c\nindex 1..2 100644\n" +
          names + hunk + "-- \n2.39.5\n\n",
      "diff -r a/src/a.c b/src/a.c\n3c3\n<   return x - 1;\n---\n>   return x + 1;\n",
      "9c9\n<   return x - 1;\n---\n>   return x + 1;\n",
  };
  for (const std::string& diff : diffs) EXPECT_EQ(Diff(diff), One("src/a.c", kFixed)) << diff;
}

TEST_F(DiffTest, OnlyAnExactLineNumberBreaksATie) {
  Put("src/a.c", "x;\ny;\nx;\n");
  EXPECT_EQ(Diff(names + "@@ -3 +3 @@\n-x;\n+z;\n"), One("src/a.c", "x;\ny;\nz;\n"));
  EXPECT_EQ(Diff(names + "@@ -4 +4 @@\n-x;\n+z;\n"),
            One("misfit", "hunk 1 fits src/a.c equally at lines 1 and 3"));
  Put("src/a.c", "  x;\ny;\nx;\n");
  EXPECT_EQ(Diff(names + "@@\n-x;\n+z;\n"), One("src/a.c", "  x;\ny;\nz;\n"));
}

TEST_F(DiffTest, SaysWhyItDoesNotFit) {
  EXPECT_EQ(Diff(names + "@@\n-  return y;\n"),
            One("misfit", "hunk 1 fits nowhere in src/a.c: it has no line 'return y;'"));
  EXPECT_EQ(Diff(names + hunk + hunk), One("misfit", "hunks 1 and 2 both change src/a.c:3"));
  EXPECT_EQ(Diff("--- a/b.c\n+++ b/b.c\n" + hunk), One("misfit", "the project has no file b.c"));
  EXPECT_EQ(Diff(names + "@@\n+int y;\n"),
            One("misfit", "hunk 1 has neither context nor a line number within src/a.c"));
  EXPECT_EQ(Diff(names + hunk + "Binary files a/x and b/x differ\n"),
            One("misfit", "the diff changes a binary file"));
  EXPECT_EQ(Diff("\n"), One("misfit", "the diff is empty"));
  EXPECT_EQ(Diff("Sorry.\n"),
            One("error", "p.diff: the file holds no hunk of a unified or normal diff"));
  Put("twin.c", kSource);
  EXPECT_EQ(Diff(hunk), One("misfit", "the diff names no file, and fits both src/a.c and twin.c"));
}

TEST_F(DiffTest, IsNeverAppliedInPart) {
  const std::string starred = "*** Begin Patch\n*** Update File: src/a.c\n@@\n" + change;
  for (const std::string& diff : {
           names + "@@ -3 +3,2 @@\n" + change + "x++;\n",
           names + "@@ -3 +3,3 @@\n" + change + "\nx++;\n",
           names + "@@ ... @@\n" + change + "x++;\n",
           names + "@@ -3,2 +3 @@\n" + change + "}\n",
           "```\n" + names + "@@\n" + change + " }\n\nint y;\n```\n",
           names + "@@ -2,7 +2,7 @@\na.c:2:3: error: wrong\n",
           names + hunk + "@@ -9,2 +9,3 @@\n",
           names + hunk + "--- a/b.c\n+++ b/b.c\n\nThe rest is alike.\n",
           starred + "*** Add File: b.c\nint b;\n*** End Patch\n",
       }) {
    EXPECT_TRUE(Diff(diff).contains("misfit")) << diff;
  }
  Put("b.c", "int b;\n");
  EXPECT_TRUE(Diff(ReplaceAll(starred, "src/a.c", "b.c")).contains("misfit"));
  EXPECT_EQ(Diff(starred + "*** Delete File: b.c\n*** End Patch\n"),
            (Files{{"b.c", "(deleted)"}, {"src/a.c", kFixed}}));
}

TEST_F(DiffTest, KeepsTheFilesLineEndsAndEncoding) {
  Put("src/a.c", "\xEF\xBB\xBFx;\r\n// caf\xE9\r\ny;");
  EXPECT_EQ(Diff(names + "@@\n-x;\n+w;\n // caf\xC3\xA9\n y;\n+z;\n"),
            One("src/a.c", "\xEF\xBB\xBFw;\r\n// caf\xE9\r\ny;\r\nz;"));
  Put("src/a.c", "\xEF\xBB\xBF");
  EXPECT_EQ(Diff(names + "@@ -1 +0,0 @@\n-\xEF\xBB\xBF\n"), One("src/a.c", ""));
}

TEST_F(DiffTest, CreatesDeletesAndRenames) {
  Put("old name.c", "a\nb\n");
  const std::string diff =
      "diff --git a/empty b/empty\nnew file mode 100644\n"
      "--- /dev/null\n+++ \"b/caf\\303\\251.h\"\n@@ -0,0 +1 @@\n+int g;\n"
      "diff --git a/old name.c b/new name.c\nrename from old name.c\nrename to new name.c\n"
      "--- a/old name.c\t\n+++ b/new name.c\t\n@@ -2 +2 @@\n-b\n+c\n"
      "--- a/src/a.c\n+++ /dev/null\n@@ -1,4 +0,0 @@\n-int f(int x) {\n-\n-  return x - 1;\n-}\n";
  EXPECT_EQ(Diff(diff), (Files{{"empty", ""},
                               {"caf\xC3\xA9.h", "int g;\n"},
                               {"old name.c", "(deleted)"},
                               {"new name.c", "a\nc\n"},
                               {"src/a.c", "(deleted)"}}));
  EXPECT_EQ(Diff("--- /dev/null\n+++ b/src/a.c\n@@ -0,0 +1 @@\n+x\n"),
            One("misfit", "the diff creates src/a.c, which exists"));
}

TEST_F(DiffTest, AppliesASeriesInOrder) {
  EXPECT_EQ(Diff(names + hunk + names + "@@\n-  return x + 1;\n+  return 0;\n"),
            One("src/a.c", ReplaceAll(kFixed, "x + 1", "0")));
}

TEST_F(DiffTest, StaysInsideTheProject) {
  WriteFile(Beside("outside/a.c"), kSource);
  fs::create_symlink("../outside", root() / "out");
  fs::create_symlink("../missing", root() / "dangling");
  fs::create_symlink("src", root() / "in");
  const auto to = [&](const std::string& name) {
    return Diff("--- " + name + "\n+++ " + name + "\n" + hunk);
  };
  EXPECT_EQ(to("in/a.c"), One("src/a.c", kFixed));
  EXPECT_EQ(to("out/a.c"), One("misfit", "out/a.c is outside the project"));
  EXPECT_EQ(to("../src/a.c"), One("misfit", "../src/a.c is outside the project"));
  EXPECT_EQ(to("none/../out/a.c"), One("misfit", "none/../out/a.c passes a broken link"));
  EXPECT_EQ(to(".git/config"), One("misfit", ".git/config is in .git"));
  EXPECT_EQ(Diff("--- /dev/null\n+++ b/dangling\n@@ -0,0 +1 @@\n+x\n"),
            One("misfit", "dangling passes a broken link"));
}

TEST(UnifiedDiffTest, PartsDistantChanges) {
  const std::string before = "a\nb\nc\nd\ne\nf";
  const Edit edit = *MinimalEdit("x.c", before, 0, before.size(), "A\nb\nc\nd\ne\nf\n");
  EXPECT_EQ(UnifiedDiff(edit, before, 1),
            "--- a/x.c\n+++ b/x.c\n@@ -1,2 +1,2 @@\n-a\n+A\n b\n"
            "@@ -5,2 +5,2 @@\n e\n-f\n\\ No newline at end of file\n+f\n");
}

TEST_F(DiffTest, GitTakesWrittenNewAndDeletedFiles) {
  Put("gone", "");
  const std::string diff = UnifiedDiff({"empty", Edit::Kind::kCreate}, "", 3) +
                           UnifiedDiff({"new.c", Edit::Kind::kCreate, 0, 0, "x\n"}, "", 3) +
                           UnifiedDiff({"gone", Edit::Kind::kDelete}, "", 3) +
                           UnifiedDiff({"src/a.c", Edit::Kind::kDelete}, kSource, 3);
  EXPECT_EQ(
      Diff(diff),
      (Files{{"empty", ""}, {"new.c", "x\n"}, {"gone", "(deleted)"}, {"src/a.c", "(deleted)"}}));
  const std::string command = "cd " + ShellQuote(root().string()) + " && git apply ../p.diff";
  ASSERT_EQ(std::system(command.c_str()), 0);
  EXPECT_EQ(ReadFile(root() / "empty") + ReadFile(root() / "new.c"), "x\n");
  EXPECT_FALSE(fs::exists(root() / "gone") || fs::exists(root() / "src/a.c"));
}

TEST_F(DiffTest, WrittenDiffsAreReadBackAndTakenByGitAndPatch) {
  std::mt19937 random(1);
  const auto text = [&] {
    std::string lines;
    for (size_t count = random() % 30; count > 0; --count) lines += "ab-+\n\n\n"[random() % 7];
    return lines;
  };
  const std::string path = "my \xC3\xA9.c";
  for (int round = 0; round < 300; ++round) {
    const std::string before = text();
    const std::string after = text();
    const std::optional<Edit> edit = MinimalEdit(path, before, 0, before.size(), after);
    if (!edit) continue;
    Put(path, before);
    const std::string diff = UnifiedDiff(*edit, before, 3 - round % 4);
    ASSERT_EQ(Diff(diff), One(path, after)) << diff;
    if (round % 20 != 0) continue;
    const std::string tool = round % 40 == 0 ? "git apply --whitespace=nowarn" : "patch -s -p1 -i";
    const std::string command = "cd " + ShellQuote(root().string()) + " && " + tool + " ../p.diff";
    ASSERT_EQ(std::system(command.c_str()), 0) << diff;
    EXPECT_EQ(ReadFile(root() / path), after) << diff;
  }
}

}  // namespace
}  // namespace patchsieve
