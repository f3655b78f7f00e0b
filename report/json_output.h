// What programs read. docs/results.md has the fields.
#pragma once

#include <map>

#include "client/campaign_view.h"

namespace patchsieve {

// Counts over a campaign's patches.
struct Tally {
  explicit Tally(const CampaignView& view);

  uint64_t patches = 0;
  std::vector<uint64_t> verdicts = CampaignRecord().verdicts;
  std::map<std::string, uint64_t> routes;
  std::map<std::string, uint64_t> fallbacks, uncaptured;                // By reason.
  std::vector<std::pair<size_t, size_t>> plausible, errors, corrected;  // As set and position.
};

// The name of the route, or "store".
std::string_view RouteOf(const Outcome& outcome);

// At the last minute's rate. Nothing where there is none.
std::optional<double> SecondsLeft(const message::CampaignStatus& status);

// Each is one line, with its line end.
std::string ResultLine(const CampaignView& view, size_t set);
std::string UnreadableLine(size_t line, const std::string& error);
std::string SummaryLine(const CampaignView& view, const Tally& tally, double seconds);
std::string StatusLine(const message::Status& status);

}  // namespace patchsieve
