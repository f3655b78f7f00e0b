#include "storage/campaigns.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "storage/format.h"
#include "storage/migration.h"

namespace patchsieve {
namespace {

std::string SetsOf(const std::string& campaign) { return "set/" + campaign + "/"; }
std::string EventsOf(const std::string& campaign) { return "event/" + campaign + "/"; }

template <class T>
std::vector<T> All(const Database& database, const std::string& prefix) {
  std::vector<T> values;
  database.Scan(prefix, [&](auto, std::string_view value) {
    values.push_back(FromStored<T>(value));
    return true;
  });
  return values;
}

void TakeCounts(const Database& database, CampaignRecord& record) {
  std::optional<CampaignRecord> later = Load<CampaignRecord>(database, "counts/" + record.id);
  if (!later) return;
  later->projects = std::move(record.projects);
  record = std::move(*later);
}

void KeepOnly(Database& database, const std::string& prefix, const std::set<Digest>& used) {
  database.Scan(prefix, [&](std::string_view key, auto) {
    if (!used.contains(Digest(key))) database.Remove(prefix + Digest(key));
    return true;
  });
}

}  // namespace

void CampaignStore::PutCampaign(const CampaignRecord& record) {
  database_.Put("campaign/" + record.id, ToStored(record));
  database_.Remove("counts/" + record.id);
}

void CampaignStore::PutCounts(const CampaignRecord& record) {
  database_.Put("counts/" + record.id, ToStored(record.WithoutProjects()));
}

std::optional<CampaignRecord> CampaignStore::GetCampaign(const std::string& id) const {
  std::optional<CampaignRecord> record = Load<CampaignRecord>(database_, "campaign/" + id);
  if (record) TakeCounts(database_, *record);
  return record;
}

std::vector<CampaignRecord> CampaignStore::AllCampaigns() const {
  auto records = All<CampaignRecord>(database_, "campaign/");
  for (CampaignRecord& record : records) TakeCounts(database_, record);
  std::ranges::stable_sort(records, {}, &CampaignRecord::created);
  return records;
}

void CampaignStore::RemoveCampaign(const std::string& id) {
  database_.Remove("campaign/" + id);
  database_.Remove("counts/" + id);
  ForgetFormat1Campaign(database_, id);
  database_.RemovePrefix(SetsOf(id));
  database_.RemovePrefix(EventsOf(id));
}

void CampaignStore::PutSet(const std::string& campaign, uint64_t index, const ProjectSet& set) {
  database_.Put(SetsOf(campaign) + Numbered(index), ToStored(set));
}

void CampaignStore::ScanSets(const std::string& campaign, uint64_t first,
                             const std::function<bool(ProjectSet, size_t)>& visit) const {
  database_.Scan(
      SetsOf(campaign),
      [&](auto, std::string_view value) {
        return visit(FromStored<ProjectSet>(value), value.size());
      },
      Numbered(first));
}

ProjectSet CampaignStore::GetSet(const std::string& campaign, uint64_t index) const {
  auto set = Load<ProjectSet>(database_, SetsOf(campaign) + Numbered(index));
  if (!set) throw StoreError("the store misses a patch set of campaign " + campaign);
  return std::move(*set);
}

void CampaignStore::PutEvent(const std::string& campaign, uint64_t index, const Event& event) {
  database_.Put(EventsOf(campaign) + Numbered(index), ToStored(event));
}

void CampaignStore::ScanEvents(const std::string& campaign, uint64_t first,
                               const std::function<bool(Event, size_t)>& visit) const {
  database_.Scan(
      EventsOf(campaign),
      [&](auto, std::string_view value) { return visit(FromStored<Event>(value), value.size()); },
      Numbered(first));
}

bool CampaignStore::IsFromFormat1(const std::string& campaign, uint32_t project) const {
  const std::optional<uint64_t> old_events = EventsOfFormat1(database_, campaign);
  bool has_newer_baseline = false;
  if (old_events) {
    ScanEvents(campaign, *old_events, [&](const Event& event, size_t) {
      has_newer_baseline = event.project == project && event.baseline;
      return !has_newer_baseline;
    });
  }
  return old_events && !has_newer_baseline;
}

void CampaignStore::PutProject(const Project& project) {
  constexpr size_t kUsualRun = 32;
  StoredProject stored{project};
  Snapshot run;
  const Snapshot shared =
      project.revision.empty() ? Snapshot() : std::exchange(stored.project.snapshot, {});
  for (const SnapshotEntry& entry : shared) {
    run.push_back(entry);
    // A path decides where a run ends, so that a new file changes only its own.
    if (std::hash<std::string>()(entry.path) % kUsualRun != 0 && &entry != &shared.back()) continue;
    const std::string bytes = ToStored(std::exchange(run, {}));
    const std::string key = "entries/" + stored.runs.emplace_back(DigestOf(bytes));
    if (!database_.Get(key)) database_.Put(key, bytes);
  }
  database_.Put("project/" + KeyOf(project), ToStored(stored));
}

std::optional<Project> CampaignStore::GetProject(const Digest& key) const {
  std::optional<StoredProject> stored = Load<StoredProject>(database_, "project/" + key);
  if (!stored) return std::nullopt;
  for (const Digest& digest : stored->runs) {
    std::optional<Snapshot> run = Load<Snapshot>(database_, "entries/" + digest);
    if (!run) throw StoreError("the store misses a part of project " + key);
    std::ranges::move(*run, std::back_inserter(stored->project.snapshot));
  }
  return std::move(stored->project);
}

void CampaignStore::PutPiece(const Digest& digest, std::string_view compressed) {
  database_.Put("piece/" + digest, compressed);
}

std::optional<std::string> CampaignStore::GetPiece(const Digest& digest) const {
  return database_.Get("piece/" + digest);
}

void CampaignStore::RemoveUnusedFiles() {
  std::set<Digest> projects, runs, pieces;
  for (const CampaignRecord& record : AllCampaigns()) {
    for (const CampaignProject& project : record.projects) projects.insert(project.key);
  }
  for (const Digest& key : projects) {
    for (Digest& run :
         Load<StoredProject>(database_, "project/" + key).value_or(StoredProject{}).runs)
      runs.insert(std::move(run));
    for (const SnapshotEntry& entry : GetProject(key).value_or(Project{}).snapshot) {
      for (Digest& piece : entry.Pieces()) pieces.insert(std::move(piece));
    }
  }
  KeepOnly(database_, "project/", projects);
  KeepOnly(database_, "entries/", runs);
  KeepOnly(database_, "piece/", pieces);
}

void CampaignStore::PutTicket(const TicketRecord& ticket) {
  database_.Put("ticket/" + ticket.name, ToStored(ticket));
}
void CampaignStore::RemoveTicket(const std::string& name) { database_.Remove("ticket/" + name); }
std::vector<TicketRecord> CampaignStore::AllTickets() const {
  return All<TicketRecord>(database_, "ticket/");
}

}  // namespace patchsieve
