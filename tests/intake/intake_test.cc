#include <gmock/gmock.h>

#include "core/input_limits.h"
#include "tests/intake/sample_project.h"

namespace patchsieve {
namespace {

using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;

class IntakeTest : public SampleProject {
 protected:
  IntakeTest() { Put("a.c", "int x = a * b;\nint y;\n"); }

  // The arguments are spelled as in JSON.
  static std::string Set(const std::string& above, const std::string& below = ";\\nint y;\\n",
                         const std::string& patches = R"("a + b")") {
    return R"({"manifest_version": 3, "filename": "a.c", "context_above": ")" + above +
           R"(", "unpatched": "a * b", "context_below": ")" + below + R"(", "patches": [)" +
           patches + "]}";
  }

  Files Record(const std::string& fields) {
    return After("p.jsonl", R"({"filename": "a.c", )" + fields + "}\n");
  }
};

TEST_F(IntakeTest, ASetGivesMinimalEdits) {
  const Intake intake = Read("p.json", Set("int x = ", ";\\nint y;\\n", R"("a + b", "a * b", "")"));
  const std::vector<Patch>& patches = intake.sets.at(0).patches;
  EXPECT_THAT(patches.at(0).edits, ElementsAre(Edit{"a.c", Edit::Kind::kChange, 10, 1, "+"}));
  EXPECT_THAT(patches.at(1).edits, ElementsAre());
  EXPECT_THAT(patches.at(2).edits, ElementsAre(Edit{"a.c", Edit::Kind::kChange, 8, 5, ""}));
}

TEST_F(IntakeTest, ReadsJsonInEveryEncoding) {
  const std::string set = Set("int x = ") + "\r\n";
  for (const std::string& bytes : {"\xEF\xBB\xBF" + set, AsUtf16(set, false), AsUtf16(set, true),
                                   AsUtf16(set, false).substr(2)}) {
    EXPECT_EQ(After("p.json", bytes), One("a.c", "int x = a + b;\nint y;\n"));
  }
}

TEST_F(IntakeTest, MapsTheLocationToTheRealBytes) {
  const std::vector<std::pair<std::string, std::string>> real_and_copied = {
      {"\xEF\xBB\xBF", ""},
      {"", "\\ufeff"},
      {"\r\n\r\n", "\\n\\n"},
      {"\n", "\\r\\n"},
      {"\xE9", "\\u00e9"},
      {"\xE9\xA0 \xFF", "\\ufffd \\ufffd"},
      {"\xC3\xA9", "\\u00c3\\u00a9"},
      {"\xE9", "\xE9"},
      {"\xE9", "\\udce9"},
  };
  for (const auto& [real, copied] : real_and_copied) {
    Put("a.c", real + "a * b\r\n");
    EXPECT_EQ(After("p.json", Set(copied, "\\n")), One("a.c", real + "a + b\r\n")) << copied;
  }
}

TEST_F(IntakeTest, AStaleSetSaysWhereItDiffers) {
  const Intake intake = Read("p.json", Set("int x = ", ";\\nint z;\\n", R"("1", "2")"));
  const auto stale =
      testing::Field(&Patch::misfit, "a.c:2:5: the file has 'y;' where the patch set has 'z;'");
  EXPECT_THAT(intake.sets.at(0).patches, ElementsAre(stale, stale));
}

TEST_F(IntakeTest, ReplacesLinesAndFiles) {
  EXPECT_EQ(Record(R"("line": 1, "code": "int x;")"), One("a.c", "int x;\nint y;\n"));
  EXPECT_EQ(Record(R"("line": 1.0, "end_line": 2, "code": "```c\nz;\n```")"), One("a.c", "z;\n"));
  EXPECT_EQ(Record(R"("line": 1, "end_line": null, "code": "")"), One("a.c", "int y;\n"));
  EXPECT_EQ(Record(R"("line": 3, "code": "")"),
            One("misfit", "a.c has no line 3: it ends at line 2"));
  EXPECT_EQ(Record(R"("content": "z;")"), One("a.c", "z;"));
  EXPECT_EQ(Record(R"("line": true, "code": "")"),
            One("error", R"(p.jsonl:1: "line" must be a whole number)"));
}

TEST_F(IntakeTest, ReplacesAFunction) {
  Put("a.c", "int f() {}\nint g() {}\n");
  EXPECT_EQ(Record(R"("function": "g", "code": "long g() {}\n")"),
            One("a.c", "int f() {}\nlong g() {}\n"));
}

TEST_F(IntakeTest, ABadLineLeavesTheOthers) {
  const Intake intake = Read("p.jsonl", R"({"instance_id": "one", "model_patch": null}

{"model_patch": "--- a/a.c
{"model_patch": "--- a/a.c\n+++ b/a.c\n@@\n-int y;\n"}
{"other": 1})");
  ASSERT_EQ(intake.sets.size(), 2);
  EXPECT_EQ(intake.sets[0].name, "one");
  EXPECT_EQ(intake.sets[0].patches.at(0).misfit, "the diff is empty");
  EXPECT_EQ(intake.sets[1].line, 4);
  EXPECT_EQ(intake.sets[1].patches.at(0).edits.at(0).length, 7);
  EXPECT_THAT(intake.errors, ElementsAre(EndsWith("p.jsonl:3: not JSON: it ends too early"),
                                         HasSubstr("p.jsonl:5: the record has none of")));
}

TEST_F(IntakeTest, ReadsListsAndMapsOfPredictions) {
  EXPECT_EQ(Read("p.json", R"([{"model_patch": ""}, {"model_patch": ""}])").sets.at(1).line, 2);
  EXPECT_EQ(Read("p.json", R"({"bug-7": {"model_patch": ""}})").sets.at(0).name, "bug-7");
}

TEST_F(IntakeTest, SearchesFoldersAndGlobsAndReadsEachFileOnce) {
  for (const char* name : {"in/b.json", "in/a/z.json", "in/notes.txt", "in/.b.json", "no/x.txt"}) {
    WriteFile(Beside(name), Set("int x = "));
  }
  const Intake intake = ReadPatches(
      root(), {Beside("in"), Beside("in/*.json"), Beside("no"), Beside("*.diff"), Beside("gone")});
  const auto from = [&](const char* name) { return testing::Field(&PatchSet::path, Beside(name)); };
  EXPECT_THAT(intake.sets, ElementsAre(from("in/a/z.json"), from("in/b.json")));
  EXPECT_THAT(intake.errors, ElementsAre(HasSubstr("no: the folder has no .json"),
                                         EndsWith("*.diff: no file matches"),
                                         EndsWith("gone: No such file or directory")));
}

TEST_F(IntakeTest, RefusesPastTheLimits) {
  EXPECT_EQ(After("p.json", std::string(100'000, '[')),
            One("error", "p.json:1: not JSON: nested deeper than the limit of 64"));
  EXPECT_EQ(After("p.diff", std::string(kMaxPatchBytes + 1, '+')),
            One("misfit", "the patch is over the limit of 16 MiB"));
  fs::resize_file(root() / "a.c", kMaxSourceBytes + 1);
  EXPECT_EQ(Record(R"("content": "")"), One("misfit", "a.c is over the limit of 64 MiB"));
  fs::resize_file(Beside("p.json"), kMaxInputBytes + 1);
  EXPECT_THAT(ReadPatches(root(), {Beside("p.json")}).errors,
              ElementsAre(EndsWith("p.json: the file is over the limit of 1024 MiB")));
}

}  // namespace
}  // namespace patchsieve
