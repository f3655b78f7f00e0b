// How the tools of a campaign compare. docs/campaigns.md defines the figures.
#pragma once

#include "client/campaign_index.h"
#include "client/campaign_view.h"

namespace patchsieve {

struct ToolScore {
  std::string tool;
  uint64_t bugs = 0, bugs_fixed = 0, patches = 0;
  VerdictCounts verdicts{};
  std::vector<std::optional<double>> pass_at;  // For each k. Nothing where it would be biased.
};

struct ToolScores {
  std::vector<uint64_t> ks;
  std::vector<ToolScore> tools;  // By name.
};

ToolCounts CountByTool(const CampaignView& view);

// Without `ks`, it takes the usual ones for which some tool has enough patches.
ToolScores ScoreTools(const ToolCounts& counts, std::vector<uint64_t> ks = {});

// The chance that `k` of these patches, drawn without replacement, hold a plausible one.
double PassAtK(uint64_t patches, uint64_t plausible, uint64_t k);

// Markdown for a path that ends in .md, LaTeX for .tex, and otherwise CSV.
std::string ToolTable(const ToolScores& scores, const fs::path& path);

}  // namespace patchsieve
