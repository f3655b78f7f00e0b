// The JSON that the page's scripts in report/page/ read. It may change with any version.
#pragma once

#include "client/campaign_index.h"

namespace patchsieve {

// Diffs, compilers' messages and tests' output all quote source code.
enum class Source : uint8_t { kHidden, kShown };

// Totals, locations, and the first plausible patches in groups that behave alike.
std::string CampaignJson(CampaignIndex& campaign, Source source);

struct WantedLocation {
  uint32_t index = 0;
  bool chosen = false;  // By the user, so it gets more patches and more trees.
};

// An object that has, under each location's index, its patches and its tests' trees. Where trees
// must be left out, that of `test` is not.
std::string LocationsJson(CampaignIndex& campaign, const std::vector<WantedLocation>& locations,
                          const std::string& test, Source source);

// The most patches that LocationsJson gives for one location.
inline constexpr size_t kMostPatchesAtLocation = 400, kMostPatchesAtChosenLocation = 4000;

}  // namespace patchsieve
