// An unfinished campaign in memory. Every change is also written to the store, from which the
// constructor rebuilds it.
#pragma once

#include <map>
#include <memory>
#include <optional>

#include "coordinator/patch_queue.h"
#include "storage/campaigns.h"
#include "storage/knowledge.h"

namespace patchsieve {

class LiveCampaign {
 public:
  // One project of the campaign.
  struct Job {
    PatchQueue queue;
    std::optional<Knowledge> knowledge;  // From the baseline on.
    Digest toolchain, suite;
    size_t test_count = 0;
    bool failed = false;
    std::string problem;                   // Why.
    std::map<uint32_t, Outcome> in_check;  // What the check must agree with.
  };

  LiveCampaign(Database& database, CampaignRecord record);

  // Throws InputError for a patch that does not fit its project's snapshot.
  void AddSets(uint64_t first, const std::vector<ProjectSet>& sets, bool last);

  void SetBaseline(uint32_t project, const BaselineSummary& baseline);
  // Its patches get the verdict E, and so do those that come later.
  void Fail(uint32_t project, Failure failure, const std::string& problem);
  void Cancel();

  // Takes a worker's results; a patch that has its verdict keeps it. With `retry_errors`, a patch
  // that could not be judged stays open for another worker, twice at most. Returns whether one did.
  bool Accept(uint32_t project, const Progress& progress, bool retry_errors);

  // Gives each open patch of the batch the verdict E.
  void GiveUp(uint32_t project, Batch batch, const std::string& problem);

  // Writes the record, and ends the campaign where nothing is left to do.
  void Save();

  Shard MakeShard(uint32_t project, const Batch& batch) const;

  // Whether the project needs a baseline or has patches to hand out.
  bool NeedsBaseline(uint32_t project) const;
  bool HasWaitingPatches(uint32_t project) const;

  const CampaignRecord& record() const { return record_; }
  uint64_t set_count() const { return set_count_; }
  Job& job(uint32_t project) { return jobs_.at(project); }

 private:
  void UseBaseline(uint32_t project, const BaselineSummary& baseline);
  void Admit(uint32_t project);
  void GiveUpProject(uint32_t project, const std::vector<uint32_t>& patches);
  void Decide(Job& job, uint32_t patch, Outcome outcome, Event& event);
  void Log(const Event& event);
  bool HasEnough(const Job& job) const;
  void StartAudit();
  Outcome Checked(Job& job, uint32_t patch, Outcome plain);

  Database& database_;
  CampaignStore store_;
  CampaignRecord record_;
  std::deque<Job> jobs_;
  uint64_t set_count_ = 0, event_count_ = 0;
  bool audit_started_ = false;
  std::optional<CampaignState> saved_state_;
};

// What results are kept under: the snapshot, the build commands and the toolchain. Those of
// format 1 are kept apart.
Digest ContextOf(const Project& project, const BaselineSummary& baseline,
                 bool is_from_format_1 = false);

}  // namespace patchsieve
