// The forms that models and other tools answer in.
#include <gmock/gmock.h>

#include "core/input_limits.h"
#include "core/text.h"
#include "tests/intake/sample_project.h"

namespace patchsieve {
namespace {

using testing::HasSubstr;

constexpr const char* kTwoFunctions =
    "int f() {\n  x = 1;\n\n  return x;\n}\nint g() {\n  x = 1;\n}\n";

std::string Block(const std::string& search, const std::string& replace) {
  return "<<<<<<< SEARCH\n" + search + "=======\n" + replace + ">>>>>>> REPLACE\n";
}

std::string Starred(const std::string& body) {
  return "*** Begin Patch\n" + body + "*** End Patch\n";
}

class Answers : public SampleProject {
 protected:
  Answers() { Put("a.c", kTwoFunctions); }

  static Files With(const std::string& from, const std::string& to) {
    return One("a.c", ReplaceAll(kTwoFunctions, from, to));
  }
  std::string WhyNot(const std::string& text) { return After("p.md", text)["misfit"]; }
};

TEST_F(Answers, BlocksNameTheirFileInManyWays) {
  const std::string block = Block("  return x;\n", "  return 2;\n");
  Put("b.c", kTwoFunctions);
  for (const char* head : {"a.c\n```c\n", "```c\n### a.c\n", "File: `a.c`\n\n", "**a.c**:\n"})
    EXPECT_EQ(After("p.md", "A fix.\n" + (head + block)), With("return x", "return 2")) << head;
  EXPECT_THAT(WhyNot("Try this:\n" + block), HasSubstr("fits both a.c and b.c"));
}

TEST_F(Answers, BlocksApplyInTurnAndCanCreate) {
  Files wanted = With("return x", "return 3");
  wanted["new.h"] = "int h;\n";
  EXPECT_EQ(After("p.md", "a.c\n" + Block("  return x;\n", "  return 2;\n") +
                              Block("  return 2;\n", "  return 3;\n") + "new.h\n" +
                              Block("", "int h;\n")),
            wanted);
}

TEST_F(Answers, BlocksAreNeverGuessedNorAppliedInPart) {
  const std::string good = "a.c\n" + Block("  return x;\n", "  return 2;\n");
  EXPECT_THAT(WhyNot(good + Block("  x = 1;\n", "")), HasSubstr("equally at lines 2 and 7"));
  EXPECT_THAT(WhyNot(good + "<<<<<<< SEARCH\n}\n=======\n"), HasSubstr("no REPLACE line"));
  EXPECT_THAT(WhyNot(good + Block("}\n=======\n", "")), HasSubstr("exactly one"));
  EXPECT_THAT(WhyNot(good + "}\n=======\n>>>>>>> REPLACE\n"), HasSubstr("outside the SEARCH"));
  EXPECT_THAT(WhyNot(good + "@@ -1 +1 @@\n-int f() {\n+long f() {\n"), HasSubstr("outside"));
  std::string many = good;
  for (size_t n = 0; n < kMaxBlocks; ++n) many += Block("int f() {\n", "int f() {\n");
  EXPECT_THAT(WhyNot(many), HasSubstr("limit of 1000 blocks"));
}

TEST_F(Answers, AnAnchorChoosesAmongEqualPlaces) {
  const std::string change = "-  x = 1;\n+  x = 2;\n";
  EXPECT_EQ(After("p.patch", Starred("*** Update File: a.c\n@@ int g() {\n" + change)),
            With("g() {\n  x = 1", "g() {\n  x = 2"));
  EXPECT_THAT(WhyNot(Starred("*** Update File: a.c\n@@ int h() {\n" + change)),
              HasSubstr("equally"));
  EXPECT_EQ(After("p.patch", Starred("*** Update File: a.c\n }\n+int z;\n*** End of File\n")),
            One("a.c", std::string(kTwoFunctions) + "int z;\n"));
}

TEST_F(Answers, AStarredPatchAddsMovesAndDeletes) {
  Put("old.c", "x\n");
  EXPECT_EQ(
      After("p.patch", Starred("*** Add File: a/n.h\n+one\n+\n+two\n\n*** Delete File: old.c\n"
                               "*** Update File: a.c\n*** Move to: b.c\n@@\n-  return x;\n")),
      (Files{{"a.c", "(deleted)"},
             {"a/n.h", "one\n\ntwo\n"},
             {"b.c", ReplaceAll(kTwoFunctions, "  return x;\n", "")},
             {"old.c", "(deleted)"}}));
}

TEST_F(Answers, AStarredPatchMustBeWhole) {
  const std::string update = "*** Update File: a.c\n@@\n-  return x;\n";
  EXPECT_THAT(WhyNot("*** Begin Patch\n" + update), HasSubstr("cut short"));
  EXPECT_THAT(WhyNot(Starred(update + "return 2;\n")), HasSubstr("is no line of a patch"));
  EXPECT_THAT(WhyNot(Starred(update + "*** Update File: b.c\n")), HasSubstr("no hunk follows"));
}

TEST_F(Answers, ColoursLoneCarriageReturnsAndMull) {
  const std::string diff = "--- a/a.c\n+++ b/a.c\n@@ -4,1 +4,1 @@\n-  return x;\n+  return 2;\n";
  const std::string mull = ReplaceAll(diff, "/a.c\n", fs::canonical(root()).string() + "/a.c 0\n");
  for (const std::string& text : {"\033[1m" + ReplaceAll(diff, "\n", "\033[m\n\033[31m"),
                                  ReplaceAll(diff, "\n", "\r"), mull + "--\nLLVM Version: 19\n"})
    EXPECT_EQ(After("p.patch", text), With("return x", "return 2")) << text;
}

TEST_F(Answers, ContextMayDifferInBlankLines) {
  const std::string head = "--- a.c\n+++ a.c\n@@\n";
  EXPECT_EQ(After("p.diff", head + "-  x = 1;\n+  x = 2;\n   return x;\n"),
            With("1;\n\n", "2;\n\n"));
  EXPECT_EQ(After("p.diff", head + " int g() {\n \n-  x = 1;\n }\n"),
            With("g() {\n  x = 1;", "g() {"));
  EXPECT_THAT(WhyNot(head + " int g() {\n-\n   x = 1;\n"), HasSubstr("fits nowhere"));
  EXPECT_THAT(WhyNot(head + " \n-  x = 1;\n"), HasSubstr("equally"));
}

TEST_F(Answers, OtherHarnessesKeysAndNames) {
  const std::string diff = R"("--- a.c\n+++ a.c\n@@\n-  return x;\n")";
  const Intake intake = Read("p.jsonl", R"({"org": "o", "repo": "r", "number": 7, "fix_patch": )" +
                                            diff + "}\n" + R"({"tool": "t", "patch": )" + diff +
                                            "}\n" + R"({"test_result": {"git_patch": )" + diff +
                                            "}}\n" + R"({"test_result": {}})");
  ASSERT_EQ(intake.sets.size(), 4U);
  EXPECT_EQ(intake.sets[0].name, "o__r-7");
  EXPECT_EQ(intake.sets[1].tool, "t");
  for (size_t n = 0; n < 3; ++n) EXPECT_EQ(intake.sets[n].patches[0].edits.size(), 1U);
  EXPECT_EQ(intake.sets[3].patches[0].misfit, "the diff is empty");
}

TEST_F(Answers, ANameInACodePageIsRefused) {
  EXPECT_THAT(After("p.jsonl", "{\"tool\": \"caf\xE9\", \"patch\": \"\"}")["error"],
              HasSubstr("not UTF-8"));
  EXPECT_THAT(WhyNot("caf\xE9.h\n" + Block("", "x\n")), HasSubstr("not UTF-8"));
  Put("caf\xE9.h", "x\n");
  EXPECT_EQ(After("p.md", "caf\xE9.h\n" + Block("x\n", "y\n")), One("caf\xE9.h", "y\n"));
}

TEST_F(Answers, AFileWithoutAHunkIsCountedAndNamed) {
  const Intake intake = Read("p.diff", "--- a/a.c\n+++ b/a.c\nI could not find the bug.\n");
  EXPECT_THAT(intake.sets.at(0).patches.at(0).misfit, HasSubstr("no hunk"));
  EXPECT_EQ(intake.errors.size(), 1U);
}

TEST_F(Answers, AFolderGivesProseOnlyWhereItIsLikelyAnAnswer) {
  WriteFile(Beside("in/1.md"), "a.c\n" + Block("  return x;\n", ""));
  WriteFile(Beside("in/2.md"), "No idea.\n");
  EXPECT_EQ(ReadPatches(root(), {Beside("in")}).sets.size(), 2U);
  WriteFile(Beside("in/3.diff"), "");
  const Intake mixed = ReadPatches(root(), {Beside("in")});
  ASSERT_EQ(mixed.sets.size(), 2U);
  EXPECT_EQ(mixed.sets[1].path, Beside("in/3.diff"));
}

TEST_F(Answers, EditsToProtectedFilesNeedNotFit) {
  Put("t/check.c", "new\n");
  WriteFile(Beside("p.diff"),
            "--- a/t/check.c\n+++ b/t/check.c\n@@\n-old\n+x\n"
            "--- a/a.c\n+++ b/a.c\n@@\n-  return x;\n");
  const Patch patch = ReadOnePatch(root(), Beside("p.diff"), {.protected_globs = {"t"}});
  EXPECT_THAT(patch.dropped, testing::ElementsAre("t/check.c"));
  ASSERT_EQ(patch.edits.size(), 1U);
  EXPECT_EQ(patch.edits[0].path, "a.c");
}

}  // namespace
}  // namespace patchsieve
