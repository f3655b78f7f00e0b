#include "report/html_report.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "report/page.h"
#include "report/page_data.h"

namespace patchsieve {
namespace {

// Of the locations that nobody chose.
constexpr uint64_t kMostDetailedPatches = 6000, kMostDetailedLocations = 300;

std::vector<WantedLocation> ChosenLocations(const CampaignIndex& campaign,
                                            const std::vector<std::string>& names) {
  std::vector<WantedLocation> chosen;
  for (const std::string& wanted : names) {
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

std::string HtmlReport(CampaignIndex& campaign, const std::vector<std::string>& chosen,
                       const std::string& test) {
  if (!test.empty()) CheckTestName(campaign, test);
  std::vector<WantedLocation> locations = ChosenLocations(campaign, chosen);
  const std::string start = locations.empty() ? "null" : std::to_string(locations[0].index);
  AddNotableLocations(campaign, locations);
  return Page(fmt::format(R"({{"campaign":{},"details":{},"start":{}}})",
                          CampaignJson(campaign, Source::kShown),
                          LocationsJson(campaign, locations, test, Source::kShown), start));
}

}  // namespace patchsieve
