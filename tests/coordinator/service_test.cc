// Drives the coordinator's logic with a made-up clock, on a real store.
#include "coordinator/service.h"

#include <gmock/gmock.h>

#include "storage/migration.h"

namespace patchsieve {
namespace {

using namespace message;
using testing::ElementsAre;
using testing::SizeIs;

class Scheduling : public testing::Test {
 protected:
  template <class Reply>
  Reply Ask(const RequestBody& body, const std::string& key = "") {
    return std::get<Reply>(service->Handle(key, body, now, false, true).value());
  }

  void Restart() { service.emplace(database, DispatchPolicy{}, now); }

  // A campaign of one project with this many sets of 100 patches, each set at a location of its
  // own.
  Digest Submit(const std::string& user, const std::string& id, size_t sets) {
    const std::string key = (user + std::string(40, '.')).substr(0, 40);
    Ask<Done>(IssueTicket{{user, Role::kUser, key}});
    const Project project{"/" + id,
                          "[build]\ncommand = '" + id + "'\n",
                          {{"a.c", SnapshotEntry::Kind::kFile, 0, 0, 100000, DigestOf("")}}};
    Ask<Done>(PutProject{project}, key);
    Ask<Opened>(Open{id, id, {}, {{id, KeyOf(project)}}}, key);
    AddSets add{id, 0, std::vector<ProjectSet>(sets), true};
    for (size_t n = 0; n < sets * 100; ++n)
      add.sets[n / 100].set.patches.push_back(
          {{{"a.c", Edit::Kind::kChange, n / 100, 1, std::to_string(n)}}});
    Ask<Done>(add, key);
    const auto baseline = Take("maker");
    Report report{baseline.lease, 1, id, 0, Stage::kFinished};
    report.baseline = {"tools", {{"test", DigestOf("test")}}};
    Ask<Receipt>(report);
    return KeyOf(project);
  }

  Assignment Take(const std::string& worker, const std::vector<Digest>& held = {}) {
    now += 0.001;
    return Ask<Assignment>(Pull{worker, "session", 1, held});
  }

  static Report Failing(const Assignment& assignment, size_t count,
                        Verdict verdict = Verdict::kFailed) {
    Report report{assignment.lease, 1, assignment.campaign};
    report.progress = {.effort = {.test_runs = count}, .phase = "tests"};
    for (size_t n = 0; n < count; ++n)
      report.progress.outcomes.push_back(
          {assignment.shard.patches.at(n).id, {verdict, Route::kTree, "", "test"}});
    return report;
  }

  CampaignRecord Record(const std::string& id) {
    return Ask<Status>(GetStatus{id}).campaigns.at(0).record;
  }
  uint64_t Failed(const std::string& id) {
    return Record(id).verdicts[static_cast<size_t>(Verdict::kFailed)];
  }

  TempFolder folder;
  Database database{folder.path()};
  double now = 0;
  std::optional<Service> service{std::in_place, database, DispatchPolicy{}, now};
};

TEST_F(Scheduling, ACampaignOfFormat1KeepsItsVerdictsAndGetsANewBaseline) {
  Submit("ann", "a", 1);
  Ask<Receipt>(Failing(Take("old"), 40));
  database.Commit();
  MigrateFromFormat1(database);
  database.Commit();
  Restart();

  const Assignment baseline = Take("new");
  EXPECT_EQ(baseline.toolchain, "");
  Report report{baseline.lease, 1, "a", 0, Stage::kFinished};
  report.baseline = {"other tools", {{"test", DigestOf("test")}}};
  Ask<Receipt>(report);
  EXPECT_EQ(Failed("a"), 40);
  EXPECT_THAT(Take("new").shard.patches, SizeIs(60));
  EXPECT_FALSE(TakeFormat1Notice(database));
}

TEST_F(Scheduling, ALocationIsNeverSplitOverShards) {
  Submit("ann", "a", 100);
  std::set<size_t> locations;
  for (size_t taken = 0, n = 0; taken < 10000; ++n) {
    const std::vector<ShardPatch> patches = Take("w" + std::to_string(n)).shard.patches;
    EXPECT_LT(patches.size(), 7000);
    const size_t before = locations.size();
    for (const ShardPatch& patch : patches) locations.insert(patch.edits[0].offset);
    EXPECT_EQ((locations.size() - before) * 100, patches.size());
    taken += patches.size();
  }
}

TEST_F(Scheduling, UsersShareWorkersEquallyHoweverManyCampaignsTheyHave) {
  Submit("ann", "a1", 200);
  service->Handle("", Cancel{"a1"}, now);
  for (const char* id : {"a2", "a3", "b1"}) {
    Submit(id[0] == 'a' ? "ann" : "bob", id, 200);
    Take("filler" + std::string(id));
  }
  std::string owners;
  for (const char* worker : {"w1", "w2", "w3"}) owners += Take(worker).campaign[0];
  EXPECT_EQ(owners, "bab");
}

TEST_F(Scheduling, ARepeatedOrLateReportChangesNothing) {
  Submit("ann", "a", 1);
  const Assignment first = Take("w1");
  for (int n = 0; n < 2; ++n) EXPECT_TRUE(Ask<Receipt>(Failing(first, 10)).lease_holds);
  EXPECT_EQ(Record("a").effort.test_runs, 10);

  service->Tick(now += 16);
  EXPECT_THAT(Take("w2").shard.patches, SizeIs(90));
  EXPECT_FALSE(Ask<Receipt>(Failing(first, 10, Verdict::kPlausible)).lease_holds);
  EXPECT_EQ(Failed("a"), 10);
  Ask<Receipt>(Failing(first, 100));
  EXPECT_EQ(Record("a").state, CampaignState::kFinished);
}

TEST_F(Scheduling, ARestartKeepsVerdictsAndFinishedLeaves) {
  Submit("ann", "a", 1);
  const Assignment first = Take("w1");
  Report report = Failing(first, 10);
  report.progress.leaves = {{0, {first.shard.patches[10].id}}};
  Ask<Receipt>(report);
  Restart();
  const Assignment second = Take("w2");
  EXPECT_EQ(Failed("a"), 10);
  ASSERT_THAT(second.shard.patches, SizeIs(90));
  EXPECT_THAT(second.shard.patches[0].passed, ElementsAre(0));
}

TEST_F(Scheduling, ShardsWaitWhileTheAllowanceIsSpent) {
  Submit("ann", "a", 100);
  service->AllowPatches(1);
  Take("w1");
  EXPECT_FALSE(service->HasWaitingWork(now));
  EXPECT_TRUE(Ask<Idle>(Pull{"w2", "session"}).work_remains);
  service->AllowPatches(1);
  EXPECT_FALSE(Take("w2").shard.patches.empty());
}

TEST_F(Scheduling, AWorkerGetsTheProjectThatItHolds) {
  const Digest first = Submit("ann", "a", 0), second = Submit("ann", "b", 0);
  Ask<Opened>(Open{"c", "c", {}, {{"first", first}, {"second", second}}});
  EXPECT_EQ(Take("w1", {second}).project_key, second);
  EXPECT_EQ(Take("w2", {second}).project_key, first);
}

TEST_F(Scheduling, AnIdleWorkerTakesHalfOfAnOldShard) {
  Submit("ann", "a", 1);
  const Assignment first = Take("w1");
  Ask<Receipt>(Failing(first, 20));
  EXPECT_TRUE(Ask<Idle>(Pull{"w2", "session"}).work_remains);
  now += 6;
  EXPECT_THAT(Take("w2").shard.patches, SizeIs(40));
  EXPECT_THAT(Ask<Receipt>(Failing(first, 20)).withdrawn, SizeIs(40));
}

class ManyProjects : public Scheduling {
 protected:
  // A project for each size, with that many patches.
  void SubmitProjects(const std::vector<size_t>& sizes) {
    Open open{"a", "a"};
    AddSets add{"a", 0, {}, true};
    for (uint32_t number = 0; number < sizes.size(); ++number) {
      const std::string name = std::to_string(number);
      const Project project{"/" + name,
                            "[build]\ncommand = '" + name + "'\n",
                            {{"a.c", SnapshotEntry::Kind::kFile, 0, 0, 100000, DigestOf("")}}};
      Ask<Done>(PutProject{project});
      open.projects.push_back({name, KeyOf(project)});
      add.sets.push_back({.project = number});
      for (size_t n = 0; n < sizes[number]; ++n)
        add.sets.back().set.patches.push_back({{{"a.c", Edit::Kind::kChange, n, 1, "x"}}});
    }
    Ask<Opened>(open);
    Ask<Done>(add);
  }

  static Pull PullOf(uint32_t thread) { return {"wide", "session", 4, {}, thread}; }
};

TEST_F(ManyProjects, SmallOnesShareAWorkersSlots) {
  SubmitProjects({5, 5});
  const auto first = Ask<Assignment>(PullOf(0));
  const auto second = Ask<Assignment>(PullOf(1));
  EXPECT_NE(first.project, second.project);
  EXPECT_EQ(first.slots, 2);
  EXPECT_EQ(second.slots, 2);
  EXPECT_TRUE(Ask<Idle>(PullOf(2)).work_remains);
  EXPECT_TRUE(Ask<Receipt>(Report{first.lease, 1, "a", first.project}).lease_holds);
}

TEST_F(ManyProjects, ALargeOneGetsTheWholeWorker) {
  SubmitProjects({5, 5, 1000});
  const auto large = Ask<Assignment>(PullOf(0));
  EXPECT_EQ(large.project, 2);
  EXPECT_EQ(large.slots, 0);
  EXPECT_TRUE(Ask<Idle>(PullOf(1)).work_remains);
}

TEST_F(ManyProjects, AreListedOnlyForAWatcherThatLacksThem) {
  SubmitProjects({5, 5});
  EXPECT_THAT(Ask<News>(Watch{"a"}).status.record.projects, SizeIs(2));
  const CampaignStatus brief = Ask<News>(Watch{.campaign = "a", .knows_projects = true}).status;
  EXPECT_THAT(brief.record.projects, SizeIs(0));
  EXPECT_EQ(brief.record.state, CampaignState::kRunning);
  EXPECT_EQ(brief.waiting, 10);
}

TEST_F(ManyProjects, AWorkerHasNoMoreThreadsThanSlots) {
  SubmitProjects({5, 5});
  EXPECT_NO_THROW(Ask<Refusal>(PullOf(4)));
}

}  // namespace
}  // namespace patchsieve
