// What users have submitted: campaigns with their history, projects with their files, and tickets.
#pragma once

#include <functional>
#include <optional>
#include <set>

#include "core/campaign.h"
#include "project/project.h"
#include "storage/database.h"

namespace patchsieve {

class CampaignStore {
 public:
  explicit CampaignStore(Database& database) : database_(database) {}

  void PutCampaign(const CampaignRecord& record);
  // For a stored campaign. It spares writing the projects again, which may be thousands.
  void PutCounts(const CampaignRecord& record);
  std::optional<CampaignRecord> GetCampaign(const std::string& id) const;
  std::vector<CampaignRecord> AllCampaigns() const;  // The oldest first.
  void RemoveCampaign(const std::string& id);

  // Sets and events are numbered from 0. A scan ends when `visit` returns false; it also gets each
  // value's stored size.
  void PutSet(const std::string& campaign, uint64_t index, const ProjectSet& set);
  void ScanSets(const std::string& campaign, uint64_t first,
                const std::function<bool(ProjectSet, size_t)>& visit) const;
  ProjectSet GetSet(const std::string& campaign, uint64_t index) const;
  void PutEvent(const std::string& campaign, uint64_t index, const Event& event);
  void ScanEvents(const std::string& campaign, uint64_t first,
                  const std::function<bool(Event, size_t)>& visit) const;

  // Whether the project's last baseline in this campaign is one of format 1.
  bool IsFromFormat1(const std::string& campaign, uint32_t project) const;

  void PutProject(const Project& project);
  std::optional<Project> GetProject(const Digest& key) const;
  void PutPiece(const Digest& digest, std::string_view compressed);
  std::optional<std::string> GetPiece(const Digest& digest) const;

  // Removes the projects that no campaign names, and the pieces that no project holds.
  void RemoveUnusedFiles();

  void PutTicket(const TicketRecord& ticket);
  void RemoveTicket(const std::string& name);
  std::vector<TicketRecord> AllTickets() const;

 private:
  Database& database_;
};

}  // namespace patchsieve
