// A client's picture of a campaign: its patch sets, and each patch's outcome so far.
#pragma once

#include <map>
#include <set>
#include <unordered_map>

#include "client/project_files.h"

namespace patchsieve {

class CampaignView {
 public:
  // Of a failed test's output, which is most of a large campaign, the first line says what failed.
  enum class TestOutput : uint8_t { kFirstLine, kWhole };

  CampaignView(Connection& connection, std::string id, TestOutput output = TestOutput::kFirstLine)
      : connection_(connection), id_(std::move(id)), output_(output), files_(connection) {}

  // For a campaign that this command did not submit.
  void FetchSets();
  void Add(ProjectSet set);

  // Waits briefly for news, and returns it once it is applied.
  std::vector<Event> Refresh();
  // Whether all news so far has been fetched, and whether no more will come.
  bool is_current() const { return is_current_; }
  bool has_ended() const { return is_current_ && status_.record.ended(); }

  const std::vector<ProjectSet>& sets() const { return sets_; }
  const message::CampaignStatus& status() const { return status_; }
  const BaselineSummary* BaselineOf(uint32_t project) const;
  bool HasFailed(uint32_t project) const { return failed_.contains(project); }

  // kSkipped where it has no verdict, or comes after the last one that --first asked for.
  Outcome OutcomeOf(size_t set, size_t position) const;
  bool IsComplete(size_t set) const;

  std::string NameOf(size_t set, size_t position) const;

  // The patch as a unified diff.
  std::string DiffOf(size_t set, size_t position, size_t context);
  const Project& ProjectOf(uint32_t project);
  ProjectFiles& files() { return files_; }

 private:
  const Outcome* Known(size_t set, size_t position) const;
  void ApplyFirst();

  Connection& connection_;
  std::string id_;
  TestOutput output_;
  ProjectFiles files_;
  uint64_t cursor_ = 0;
  bool is_current_ = false;
  message::CampaignStatus status_;
  std::vector<ProjectSet> sets_;
  std::vector<std::vector<Digest>> ids_;
  std::map<uint32_t, std::unordered_map<Digest, Outcome>> outcomes_;  // These by project.
  std::map<uint32_t, BaselineSummary> baselines_;
  std::set<uint32_t> failed_;
  std::map<uint32_t, std::pair<size_t, size_t>> last_wanted_;
};

// "patches/1.json#4"
std::string PatchName(const PatchSet& set, size_t position);

// The campaign with this id, or without one all campaigns, the latest first.
std::vector<std::string> CampaignsToSearch(Connection& connection, const std::string& id);

}  // namespace patchsieve
