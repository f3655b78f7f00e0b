#include "storage/migration.h"

#include "storage/campaigns.h"
#include "storage/format.h"

namespace patchsieve {
namespace {

constexpr const char* kNoticeKey = "format-1/notice";

std::string MarkOf(const std::string& campaign) { return "format-1/campaign/" + campaign; }

}  // namespace

void MigrateFromFormat1(Database& database) {
  for (const CampaignRecord& record : CampaignStore(database).AllCampaigns()) {
    uint64_t events = 0;
    database.Scan("event/" + record.id + "/", [&](auto, auto) { return ++events > 0; });
    database.Put(MarkOf(record.id), ToStored(events));
  }
  database.Scan("known/", [&](auto, auto) {
    database.Put(kNoticeKey, "");
    return false;
  });
}

std::optional<uint64_t> EventsOfFormat1(const Database& database, const std::string& campaign) {
  return Load<uint64_t>(database, MarkOf(campaign));
}

void ForgetFormat1Campaign(Database& database, const std::string& campaign) {
  database.Remove(MarkOf(campaign));
}

bool TakeFormat1Notice(Database& database) {
  const bool is_due = database.Get(kNoticeKey).has_value();
  if (is_due) database.Remove(kNoticeKey);
  return is_due;
}

}  // namespace patchsieve
