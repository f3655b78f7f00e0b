#include <fmt/format.h>
#include <gmock/gmock.h>

#include "core/text.h"
#include "storage/campaigns.h"
#include "storage/knowledge.h"
#include "storage/migration.h"

namespace patchsieve {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

// One of each kind of record.
void Fill(Database& database) {
  const Project project{
      "/p", "config", {{"a.c", SnapshotEntry::Kind::kFile, 0644, 5, 6, "content", {"one", "two"}}}};
  const BaselineSummary baseline{"tools", {{"test", "key", "./prog", true, false}}, {"warning"}};
  const Outcome outcome{
      Verdict::kFailed, Route::kTree, "why", "test", "message", "run", false, true, "F"};
  CampaignStore store(database);
  store.PutProject(project);
  store.PutPiece("one", "bytes");
  store.PutTicket({"ann", Role::kAdmin, "public"});
  store.PutCampaign({"c",
                     "ann",
                     "print",
                     7,
                     CampaignState::kRunning,
                     {kPlainTechniques, true, false, 2, 3},
                     {{"p", KeyOf(project)}},
                     {1, 2, 3, 4, 5, 6, 7},
                     {1, 2, 3, 4, {{"tests", 0.5}}},
                     8,
                     9});
  const std::vector<Edit> edits = {{"a.c", Edit::Kind::kChange, 1, 2, "text"}};
  store.PutSet("c", 0, {1, {"1.json", 2, "name", {{edits, ""}, {{}, "misfit"}}}});
  store.PutEvent("c", 0, {1, baseline, {{IdOf(edits), outcome}}, Failure::kOther, "problem"});
  Knowledge knowledge(database, DigestOf(project.snapshot), baseline);
  knowledge.NoteVerdict(IdOf(edits), outcome);
  knowledge.NoteLeaves({{0, {"patch"}, Verdict::kPlausible, {{1, 2}}}});
  knowledge.NoteSiteFacts(
      {{{0, "a.c", {3}}}, {{0, "a.c", 1, 2, 3, 4, Verdict::kTimeout, "message"}}});
}

TEST(Store, ReadsACampaignsLastCountsWithItsProjects) {
  const TempFolder folder;
  Database database(folder.path());
  Fill(database);
  CampaignStore store(database);
  CampaignRecord record = store.GetCampaign("c").value_or(CampaignRecord());

  record.audited = 20;
  store.PutCounts(record);
  EXPECT_EQ(store.GetCampaign("c").value_or(CampaignRecord()).audited, 20);
  EXPECT_EQ(store.AllCampaigns().at(0).audited, 20);
  EXPECT_EQ(store.AllCampaigns().at(0).projects.at(0).name, "p");

  record.audited = 30;
  store.PutCampaign(record);
  EXPECT_EQ(store.AllCampaigns().at(0).audited, 30);
}

// Format 2 keeps the values of format 1. A difference means that stores in use would be misread:
// add a migration, not a new file.
TEST(Store, StillWritesTheValuesOfFormat1) {
  const TempFolder folder;
  Database database(folder.path());
  Fill(database);
  database.Put("format", "1");
  std::string dump;
  database.Scan("", [&](std::string_view key, std::string_view value) {
    dump += std::string(key) + " =";
    for (const unsigned char byte : value) dump += fmt::format("{:02x}", byte);
    dump += "\n";
    return true;
  });
  const fs::path written = fs::path(TEST_OUTPUT) / "format-1.txt";
  WriteFile(written, dump);
  EXPECT_TRUE(dump == ReadFile(TEST_DATA "/format-1.txt")) << "it now writes " << written;
}

TEST(Store, OpensFormat1Whole) {
  const TempFolder folder;
  std::map<std::string, std::string> values;
  {
    Database database(folder.path());
    const std::string dump = ReadFile(TEST_DATA "/format-1.txt");
    for (const std::string_view line : Split(dump, '\n')) {
      const size_t equals = line.rfind(" =");
      std::string& value = values[std::string(line.substr(0, equals))];
      for (size_t at = equals + 2; at < line.size(); at += 2)
        value += static_cast<char>(std::stoi(std::string(line.substr(at, 2)), nullptr, 16));
      database.Put(std::string(line.substr(0, equals)), value);
    }
    database.Commit();
  }
  Database database(folder.path());
  values["format"] = "2";
  for (const auto& [key, value] : values) EXPECT_EQ(database.Get(key), value) << key;
  const CampaignStore store(database);
  std::vector<Outcome> outcomes;
  store.ScanEvents("c", 0, [&](const Event& event, size_t) {
    outcomes.push_back(event.outcomes.at(0).second);
    return true;
  });
  EXPECT_EQ(outcomes, (std::vector<Outcome>{{Verdict::kFailed, Route::kTree, "why", "test",
                                             "message", "run", false, true, "F"}}));
  EXPECT_TRUE(store.IsFromFormat1("c", 1));
  EXPECT_FALSE(store.IsFromFormat1("later", 1));
  EXPECT_TRUE(TakeFormat1Notice(database));
  EXPECT_FALSE(TakeFormat1Notice(database));
}

TEST(Store, CommitsShareTheirListsOfFiles) {
  const TempFolder folder;
  Database database(folder.path());
  CampaignStore store(database);
  Project project{.root = "/p", .reference = Patch{{{"1.c"}}}, .revision = "commit a"};
  for (int n = 1000; n < 3000; ++n)
    project.snapshot.push_back({.path = fmt::format("{}.c", n), .content = "x"});
  const auto stored_runs = [&] {
    size_t count = 0;
    database.Scan("entries/", [&](auto, auto) { return ++count > 0; });
    return count;
  };
  store.PutProject(project);
  const size_t of_one = stored_runs();
  project.snapshot[700].content = "y";
  store.PutProject(project);

  EXPECT_GT(of_one, 10U);
  EXPECT_EQ(stored_runs(), of_one + 1);
  EXPECT_EQ(KeyOf(store.GetProject(KeyOf(project)).value()), KeyOf(project));
  store.RemoveUnusedFiles();
  EXPECT_EQ(stored_runs(), 0U);
}

TEST(Store, KeepsAWarning) {
  const TempFolder folder;
  Database database(folder.path());
  Knowledge knowledge(database, "context", {});
  const Outcome outcome{.verdict = Verdict::kUncompilable, .checked = true, .warning = "unset"};
  knowledge.NoteVerdict("patch", outcome);
  EXPECT_EQ(knowledge.FindVerdict("patch", false), outcome);
}

TEST(Store, RefusesANewerFormatAndLeavesItWhole) {
  const TempFolder folder;
  {
    Database database(folder.path());
    database.Put("format", "3");
    database.Commit();
  }
  for (int n = 0; n < 2; ++n)
    EXPECT_THAT([&] { Database{folder.path()}; },
                ThrowsMessage<StoreError>(HasSubstr("has format 3")));
}

TEST(StoreDeathTest, KeepsWhatWasCommittedBeforeAKill) {
  const TempFolder folder;
  const auto write_and_die = [&] {
    Database database(folder.path());
    database.Put("acknowledged", "yes");
    database.Commit();
    raise(SIGKILL);
  };
  EXPECT_EXIT(write_and_die(), testing::KilledBySignal(SIGKILL), "");
  EXPECT_EQ(Database(folder.path()).Get("acknowledged"), "yes");
}

TEST(Knowledge, ARowServesOnlyWhereItCoversEveryTest) {
  const TempFolder folder;
  Database database(folder.path());
  const auto with_tests = [&](std::string_view names) {
    BaselineSummary baseline{"tools"};
    for (const char name : names) baseline.tests.push_back({{name}, {name}});
    return Knowledge(database, "context", baseline);
  };
  with_tests("abc").NoteVerdict("whole", {.verdict = Verdict::kFailed, .test = "a", .row = "FsT"});
  with_tests("abc").NoteVerdict("first", {.verdict = Verdict::kFailed, .test = "a"});
  EXPECT_EQ(with_tests("abc").FindVerdict("whole", true).value().row, "FsT");
  EXPECT_EQ(with_tests("ca").FindVerdict("whole", true).value().row, "TF");
  EXPECT_EQ(with_tests("abcd").FindVerdict("whole", false).value().row, "");
  EXPECT_FALSE(with_tests("abcd").FindVerdict("whole", true));
  EXPECT_FALSE(with_tests("bc").FindVerdict("whole", true));
  EXPECT_FALSE(with_tests("abc").FindVerdict("first", true));

  with_tests("abc").NoteLeaves({{0, {"new"}, Verdict::kFailed}, {1, {"new"}}});
  EXPECT_THAT(with_tests("abc").PassedTests("new"), testing::ElementsAre(1));
}

TEST(Store, FilesGoWithTheirLastCampaign) {
  const TempFolder folder;
  Database database(folder.path());
  Fill(database);
  CampaignStore store(database);
  store.RemoveUnusedFiles();
  EXPECT_TRUE(store.GetPiece("one"));
  store.RemoveCampaign("c");
  store.RemoveUnusedFiles();
  EXPECT_FALSE(store.GetPiece("one"));
}

}  // namespace
}  // namespace patchsieve
