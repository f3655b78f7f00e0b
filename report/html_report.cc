// patchsieve report
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "cli/output.h"
#include "cli/terminal.h"
#include "client/campaign_view.h"
#include "report/page.h"
#include "report/page_data.h"

namespace patchsieve {
namespace {

// Of the locations that nobody chose.
constexpr uint64_t kMostDetailedPatches = 6000, kMostDetailedLocations = 300;

std::vector<WantedLocation> ChosenLocations(const CampaignIndex& campaign, const Flags& flags) {
  std::vector<WantedLocation> chosen;
  for (const std::string& wanted : flags.locations) {
    bool found = false;
    for (uint32_t n = 0; n < campaign.locations().size(); ++n) {
      const auto& [project, path, line] = campaign.locations()[n];
      const std::string name = fmt::format("{}:{}", path, line);
      if (wanted != name && wanted != campaign.status().record.projects[project].name + ":" + name)
        continue;
      found = true;
      if (std::ranges::count(chosen, n, &WantedLocation::index) == 0) chosen.push_back({n, true});
    }
    if (!found) {
      throw InputError(fmt::format(
          "--location {}: no patch set begins there; name one as the report does, FILE:LINE",
          wanted));
    }
  }
  return chosen;
}

// Those with errors or plausible patches are the ones that a reader opens.
void AddNotableLocations(const CampaignIndex& campaign, std::vector<WantedLocation>& wanted) {
  const std::vector<VerdictCounts> counts = campaign.Count().by_location;
  std::vector<uint32_t> order(counts.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](uint32_t n) {
    return std::pair(counts[n][static_cast<size_t>(Verdict::kPlausible)],
                     counts[n][static_cast<size_t>(Verdict::kError)]);
  });
  order.resize(std::min(order.size(), kMostDetailedLocations));
  uint64_t patches = 0;
  for (const uint32_t n : order) {
    if (std::ranges::count(wanted, n, &WantedLocation::index) > 0) continue;
    patches += std::min(std::reduce(counts[n].begin(), counts[n].end()), kMostPatchesAtLocation);
    if (patches > kMostDetailedPatches) return;
    wanted.push_back({n});
  }
}

void CheckTestName(const CampaignIndex& campaign, const std::string& name) {
  for (const auto& [project, baseline] : campaign.baselines()) {
    if (std::ranges::count(baseline.tests, name, &TestSummary::name) > 0) return;
  }
  throw InputError(fmt::format("--test {}: the campaign has no such test", name));
}

}  // namespace

int WriteReport(const Flags& flags) {
  const std::string path = flags.out.empty() ? "report.html" : flags.out;
  CheckOutput(path);
  Connection connection(flags, Connection::Purpose::kOperate);
  CampaignIndex campaign(connection, CampaignsToSearch(connection, flags).front());
  campaign.Refresh();
  if (!flags.test.empty()) CheckTestName(campaign, flags.test);
  std::vector<WantedLocation> locations = ChosenLocations(campaign, flags);
  const std::string start = locations.empty() ? "null" : std::to_string(locations[0].index);
  AddNotableLocations(campaign, locations);
  WriteOutput(path, Page(fmt::format(R"({{"campaign":{},"details":{},"start":{}}})",
                                     CampaignJson(campaign, Source::kShown),
                                     LocationsJson(campaign, locations, flags.test, Source::kShown),
                                     start)));
  if (path != "-") PrintLine("wrote " + path);
  return kExitOk;
}

}  // namespace patchsieve
