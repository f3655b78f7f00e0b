#include "report/page_data.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <numeric>
#include <unordered_map>

#include "core/reason.h"
#include "core/text.h"
#include "report/json_output.h"
#include "report/tool_scores.h"

namespace patchsieve {
namespace {

using PageJson = nlohmann::json;
using PatchRefs = std::vector<CampaignIndex::PatchRef>;

// These keep the page at a few megabytes, whatever the campaign's size.
constexpr size_t kMostLocationRows = 50000, kMostPlausibleDiffs = 2000, kMostGrouped = 200000;
constexpr size_t kMostTrees = 16, kMostChosenTrees = 200;
constexpr size_t kDiffBytes = 6000, kMessageExcerptBytes = 800;

std::string Dump(const PageJson& json) {
  return json.dump(-1, ' ', false, PageJson::error_handler_t::replace);
}

PageJson PatchJson(CampaignIndex& campaign, const PatchDetail& detail, size_t context,
                   Source source) {
  const Outcome& outcome = detail.outcome;
  PageJson json = {{"name", detail.name}, {"verdict", outcome.verdict}, {"by", RouteOf(outcome)}};
  if (!outcome.reason.empty()) json["reason"] = outcome.reason;
  if (!outcome.test.empty()) json["test"] = outcome.test;
  if (outcome.checked) json["checked"] = true;
  if (source == Source::kHidden) return json;
  if (!outcome.warning.empty()) json["warning"] = outcome.warning;
  if (!detail.patch.dropped.empty()) json["dropped"] = detail.patch.dropped;
  const CampaignIndex::Location& location = campaign.locations()[detail.location];
  const Digest& project = campaign.status().record.projects[location.project].key;
  if (!outcome.message.empty()) json["message"] = Abridge(outcome.message, kMessageExcerptBytes);
  if (location.line > 0)
    json["diff"] = Abridge(campaign.files().DiffOf(project, detail.patch, context), kDiffBytes);
  return json;
}

// Patches behave alike where they were in all the same leaves, and so shared each of their runs.
std::vector<PatchRefs> GroupsAlike(CampaignIndex& campaign, uint32_t project,
                                   const PatchRefs& refs) {
  std::unordered_map<Digest, uint64_t> group_of;
  std::vector<Digest> ids;
  for (const CampaignIndex::PatchRef ref : refs) {
    if (group_of.try_emplace(campaign.IdOf(ref)).second) ids.push_back(campaign.IdOf(ref));
  }
  uint64_t last_group = 0;
  campaign.ScanLeaves(project, std::move(ids), [&](const Leaf& leaf) {
    std::map<uint64_t, uint64_t> successor;
    for (const Digest& patch : leaf.patches) {
      uint64_t& group = group_of.at(patch);
      group = successor.try_emplace(group, ++last_group).first->second;
    }
  });
  std::vector<PatchRefs> groups;
  std::unordered_map<uint64_t, size_t> place;
  for (const CampaignIndex::PatchRef ref : refs) {
    uint64_t& group = group_of.at(campaign.IdOf(ref));
    if (group == 0) group = ++last_group;  // Without leaves, nothing says that it is like another.
    if (place.try_emplace(group, groups.size()).second) groups.emplace_back();
    groups[place.at(group)].push_back(ref);
  }
  return groups;
}

// Every project gets its first group before any gets its second, and every group its first patch.
PageJson PlausibleJson(CampaignIndex& campaign, const PatchRefs& plausible, Source source) {
  std::map<uint32_t, PatchRefs> by_project;
  for (const CampaignIndex::PatchRef ref : plausible) {
    PatchRefs& refs = by_project[campaign.locations()[campaign.LocationOf(ref)].project];
    if (refs.size() < kMostGrouped) refs.push_back(ref);
  }
  std::vector<std::pair<size_t, PatchRefs>> groups;  // Each after its rank in its project.
  for (const auto& [project, refs] : by_project) {
    size_t rank = 0;
    for (PatchRefs& group : GroupsAlike(campaign, project, refs))
      groups.emplace_back(rank++, std::move(group));
  }
  PageJson json = {{"group_count", groups.size()}, {"groups", PageJson::array()}};
  std::ranges::stable_sort(groups, {}, [](const auto& group) { return group.first; });
  groups.resize(std::min(groups.size(), kMostPlausibleDiffs / 2));
  std::ranges::stable_sort(groups, {}, [](const auto& group) { return group.second[0].set; });
  PatchRefs shown;
  std::vector<size_t> owners;
  size_t room = kMostPlausibleDiffs;
  for (size_t n = 0; n < groups.size(); ++n) {
    const PatchRefs& members = groups[n].second;
    const size_t count = std::min(members.size(), room / (groups.size() - n));
    room -= count;
    shown.insert(shown.end(), members.begin(), members.begin() + static_cast<ptrdiff_t>(count));
    owners.resize(shown.size(), n);
    json["groups"].push_back({{"size", members.size()}});
  }
  const std::vector<PatchDetail> details = campaign.Describe(shown);
  for (size_t n = 0; n < details.size(); ++n) {
    PageJson patch = PatchJson(campaign, details[n], 2, source);
    patch["location"] = details[n].location;
    json["groups"][owners[n]]["patches"].push_back(std::move(patch));
  }
  return json;
}

PageJson ReasonsJson(const std::map<std::string, uint64_t>& counts) {
  PageJson json = PageJson::array();
  for (const auto& [name, count] : counts)
    json.push_back({{"name", name}, {"count", count}, {"meaning", MeaningOf(name)}});
  return json;
}

PageJson ProjectsJson(const CampaignIndex& campaign, const CampaignIndex::Totals& totals,
                      Source source) {
  const std::vector<CampaignProject>& projects = campaign.status().record.projects;
  std::vector<VerdictCounts> counts(projects.size());
  for (size_t n = 0; n < totals.by_location.size(); ++n) {
    VerdictCounts& sum = counts[campaign.locations()[n].project];
    std::ranges::transform(sum, totals.by_location[n], sum.begin(), std::plus());
  }
  PageJson json = PageJson::array();
  for (uint32_t n = 0; n < projects.size(); ++n) {
    PageJson project = {{"name", projects[n].name}, {"verdicts", counts[n]}};
    if (campaign.baselines().contains(n)) {
      const BaselineSummary& baseline = campaign.baselines().at(n);
      project["tests"] = baseline.tests.size();
      project["failing"] = std::ranges::count(baseline.tests, false, &TestSummary::passes);
      if (source == Source::kShown) project["warnings"] = baseline.warnings;
    }
    if (campaign.problems().contains(n))
      project["problem"] = source == Source::kShown ? Abridge(campaign.problems().at(n), 4000) : "";
    json.push_back(std::move(project));
  }
  return json;
}

// Null where no patch names its tool. Each bug is a row of project, plausible and all patches.
PageJson ToolsJson(const ToolCounts& counts) {
  if (counts.size() == counts.count("")) return nullptr;
  const ToolScores scores = ScoreTools(counts);
  PageJson tools = PageJson::array();
  for (const auto& [name, by_project] : counts) {
    const ToolScore& score = scores.tools[tools.size()];
    PageJson pass_at = PageJson::array(), bugs = PageJson::array();
    for (const std::optional<double>& pass : score.pass_at)
      pass_at.push_back(pass ? PageJson(*pass) : PageJson());
    for (const auto& [project, verdicts] : by_project) {
      bugs.push_back({project, verdicts[static_cast<size_t>(Verdict::kPlausible)],
                      std::accumulate(verdicts.begin(), verdicts.end(), uint64_t{0})});
    }
    tools.push_back({{"name", score.tool},
                     {"fixed", score.bugs_fixed},
                     {"verdicts", score.verdicts},
                     {"pass_at", std::move(pass_at)},
                     {"bugs", std::move(bugs)}});
  }
  return {{"ks", scores.ks}, {"tools", std::move(tools)}};
}

// Rows of index, project, path, line and verdicts.
PageJson LocationRows(const CampaignIndex& campaign, const CampaignIndex::Totals& totals) {
  std::vector<uint32_t> order(campaign.locations().size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_partition(order, [&](uint32_t n) {
    return totals.by_location[n][static_cast<size_t>(Verdict::kPlausible)] > 0;
  });
  order.resize(std::min(order.size(), kMostLocationRows));
  PageJson rows = PageJson::array();
  for (const uint32_t n : order) {
    const CampaignIndex::Location& location = campaign.locations()[n];
    rows.push_back({n, location.project, location.path, location.line, totals.by_location[n]});
  }
  return rows;
}

// One test's tree at one location.
class TreeSketch {
 public:
  // A later leaf replaces an earlier one: a shard may be resumed, or a patch validated again.
  // Only a check by a build of the patch's own, which has no tree, does not.
  void Place(size_t patch, const std::shared_ptr<const Leaf>& leaf, bool checked) {
    std::shared_ptr<const Leaf>& place = leaf_of_patch_[patch];
    if (!place || !checked || !leaf->way.empty()) place = leaf;
  }

  size_t ClassCount() const {
    std::set<const Leaf*> leaves;
    for (const auto& [patch, leaf] : leaf_of_patch_) leaves.insert(leaf.get());
    return leaves.size();
  }

  // Nodes of parent and visit, of which 0 is the root; leaves of node, verdict and patches.
  PageJson ToJson() const {
    PageJson nodes = PageJson::array({{0, 0}}), leaves = PageJson::array();
    std::map<uint64_t, size_t> node_of_branch;
    std::map<const Leaf*, size_t> place;
    for (const auto& [patch, leaf] : leaf_of_patch_) {
      if (place.try_emplace(leaf.get(), leaves.size()).second) {
        size_t node = 0;
        for (const Turn& turn : leaf->way) {
          const auto [found, is_new] = node_of_branch.try_emplace(turn.branch, nodes.size());
          if (is_new) nodes.push_back({node, turn.visit});
          node = found->second;
        }
        leaves.push_back({node, leaf->verdict, PageJson::array()});
      }
      leaves[place.at(leaf.get())][2].push_back(patch);
    }
    return {{"nodes", std::move(nodes)}, {"leaves", std::move(leaves)}};
  }

 private:
  std::map<size_t, std::shared_ptr<const Leaf>> leaf_of_patch_;
};

struct LocationSketch {
  WantedLocation wanted;
  std::vector<PatchDetail> patches;
  std::map<uint32_t, TreeSketch> trees;  // By test.
};

void GrowTrees(CampaignIndex& campaign, uint32_t project, std::vector<LocationSketch>& locations) {
  std::unordered_map<Digest, std::vector<std::pair<LocationSketch*, size_t>>> places;
  std::vector<Digest> ids;
  for (LocationSketch& location : locations) {
    for (size_t n = 0; n < location.patches.size(); ++n) {
      const PatchDetail& patch = location.patches[n];
      if (patch.outcome.by == Route::kPlain || patch.outcome.by == Route::kNone) continue;
      if (!places.contains(patch.id)) ids.push_back(patch.id);
      places[patch.id].emplace_back(&location, n);
    }
  }
  campaign.ScanLeaves(project, std::move(ids), [&](const Leaf& leaf) {
    const auto shared = std::make_shared<const Leaf>(Leaf{leaf.test, {}, leaf.verdict, leaf.way});
    for (const Digest& id : leaf.patches) {
      for (const auto& [location, n] : places.at(id))
        location->trees[leaf.test].Place(n, shared, location->patches[n].outcome.checked);
    }
  });
}

// The tests that tell the most patches apart come first.
PageJson TreesJson(const LocationSketch& location, const BaselineSummary& baseline,
                   const std::string& first_test) {
  std::vector<std::tuple<bool, ptrdiff_t, uint32_t>> order;
  order.reserve(location.trees.size());
  for (const auto& [test, tree] : location.trees) {
    order.emplace_back(baseline.tests.at(test).name != first_test,
                       -static_cast<ptrdiff_t>(tree.ClassCount()), test);
  }
  std::ranges::sort(order);
  order.resize(std::min(order.size(), location.wanted.chosen ? kMostChosenTrees : kMostTrees));
  PageJson trees = PageJson::array();
  for (const auto& [later, rank, test] : order) {
    trees.push_back(location.trees.at(test).ToJson());
    trees.back()["test"] = baseline.tests[test].name;
    trees.back()["passes"] = baseline.tests[test].passes;
  }
  return trees;
}

}  // namespace

std::string CampaignJson(CampaignIndex& campaign, Source source) {
  const CampaignRecord& record = campaign.status().record;
  const CampaignIndex::Totals totals = campaign.Count();
  return Dump({{"id", record.id},
               {"owner", record.owner},
               {"state", NameOf(record.state)},
               {"created", record.created / 1'000'000},
               {"seconds", static_cast<double>(record.changed - record.created) / 1e6},
               {"first", record.options.first},
               {"audited", record.audited},
               {"source", source == Source::kShown},
               {"builds", record.effort.builds},
               {"test_runs", record.effort.test_runs},
               {"phases", record.effort.seconds},
               {"routes", totals.routes},
               {"fallbacks", ReasonsJson(totals.fallbacks)},
               {"uncaptured", ReasonsJson(totals.uncaptured)},
               {"projects", ProjectsJson(campaign, totals, source)},
               {"comparison", ToolsJson(totals.by_tool)},
               {"location_count", campaign.locations().size()},
               {"locations", LocationRows(campaign, totals)},
               {"plausible", PlausibleJson(campaign, totals.plausible, source)}});
}

std::string LocationsJson(CampaignIndex& campaign, const std::vector<WantedLocation>& locations,
                          const std::string& test, Source source) {
  std::map<uint32_t, std::vector<LocationSketch>> by_project;
  for (const WantedLocation& wanted : locations) {
    const size_t most = wanted.chosen ? kMostPatchesAtChosenLocation : kMostPatchesAtLocation;
    by_project[campaign.locations().at(wanted.index).project].push_back(
        {wanted, campaign.Describe(campaign.PatchesAt(wanted.index, most))});
  }
  PageJson all = PageJson::object();
  for (auto& [project, sketches] : by_project) {
    GrowTrees(campaign, project, sketches);
    for (const LocationSketch& sketch : sketches) {
      const CampaignIndex::Location& location = campaign.locations()[sketch.wanted.index];
      PageJson& json = all[std::to_string(sketch.wanted.index)];
      json = {{"project", project},
              {"path", location.path},
              {"line", location.line},
              {"patches", PageJson::array()},
              {"tree_count", sketch.trees.size()},
              {"trees", sketch.trees.empty()
                            ? PageJson::array()
                            : TreesJson(sketch, campaign.baselines().at(project), test)}};
      for (const PatchDetail& patch : sketch.patches)
        json["patches"].push_back(PatchJson(campaign, patch, 0, source));
    }
    sketches.clear();
  }
  return Dump(all);
}

}  // namespace patchsieve
