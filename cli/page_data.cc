#include "cli/page_data.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <numeric>
#include <unordered_map>

#include "cli/json_output.h"
#include "core/reason.h"
#include "core/text.h"

namespace patchsieve {
namespace {

using PageJson = nlohmann::json;
using Seats = std::vector<Survey::Seat>;

// These keep the page at a few megabytes, whatever the campaign's size.
constexpr size_t kMostLocationRows = 50000, kMostPlausibleDiffs = 2000, kMostGrouped = 200000;
constexpr size_t kMostTrees = 16, kMostChosenTrees = 200;
constexpr size_t kDiffBytes = 6000, kMessageExcerptBytes = 800;

std::string Dump(const PageJson& json) {
  return json.dump(-1, ' ', false, PageJson::error_handler_t::replace);
}

PageJson PatchJson(Survey& survey, const PatchDetail& detail, size_t context, Source source) {
  const Outcome& outcome = detail.outcome;
  PageJson json = {{"name", detail.name}, {"verdict", outcome.verdict}, {"by", RouteOf(outcome)}};
  if (!outcome.reason.empty()) json["reason"] = outcome.reason;
  if (!outcome.test.empty()) json["test"] = outcome.test;
  if (outcome.checked) json["checked"] = true;
  if (source == Source::kHidden) return json;
  const Survey::Location& location = survey.locations()[detail.location];
  const Digest& project = survey.status().record.projects[location.project].key;
  if (!outcome.message.empty()) json["message"] = Abridge(outcome.message, kMessageExcerptBytes);
  if (location.line > 0)
    json["diff"] = Abridge(survey.files().DiffOf(project, detail.patch, context), kDiffBytes);
  return json;
}

// Patches behave alike where they were in all the same leaves, and so shared each of their runs.
std::vector<Seats> GroupsAlike(Survey& survey, uint32_t project, const Seats& seats) {
  std::unordered_map<Digest, uint64_t> group_of;
  std::vector<Digest> ids;
  for (const Survey::Seat seat : seats) {
    if (group_of.try_emplace(survey.IdOf(seat)).second) ids.push_back(survey.IdOf(seat));
  }
  uint64_t last_group = 0;
  survey.ScanLeaves(project, std::move(ids), [&](const Leaf& leaf) {
    std::map<uint64_t, uint64_t> successor;
    for (const Digest& patch : leaf.patches) {
      uint64_t& group = group_of.at(patch);
      group = successor.try_emplace(group, ++last_group).first->second;
    }
  });
  std::vector<Seats> groups;
  std::unordered_map<uint64_t, size_t> place;
  for (const Survey::Seat seat : seats) {
    uint64_t& group = group_of.at(survey.IdOf(seat));
    if (group == 0) group = ++last_group;  // Without leaves, nothing says that it is like another.
    if (place.try_emplace(group, groups.size()).second) groups.emplace_back();
    groups[place.at(group)].push_back(seat);
  }
  return groups;
}

// Every project gets its first group before any gets its second, and every group its first patch.
PageJson PlausibleJson(Survey& survey, const Seats& plausible, Source source) {
  std::map<uint32_t, Seats> by_project;
  for (const Survey::Seat seat : plausible) {
    Seats& seats = by_project[survey.locations()[survey.LocationOf(seat)].project];
    if (seats.size() < kMostGrouped) seats.push_back(seat);
  }
  std::vector<std::pair<size_t, Seats>> groups;  // Each after its rank in its project.
  for (const auto& [project, seats] : by_project) {
    size_t rank = 0;
    for (Seats& group : GroupsAlike(survey, project, seats))
      groups.emplace_back(rank++, std::move(group));
  }
  PageJson json = {{"group_count", groups.size()}, {"groups", PageJson::array()}};
  std::ranges::stable_sort(groups, {}, [](const auto& group) { return group.first; });
  groups.resize(std::min(groups.size(), kMostPlausibleDiffs / 2));
  std::ranges::stable_sort(groups, {}, [](const auto& group) { return group.second[0].set; });
  Seats shown;
  std::vector<size_t> owners;
  size_t room = kMostPlausibleDiffs;
  for (size_t n = 0; n < groups.size(); ++n) {
    const Seats& members = groups[n].second;
    const size_t count = std::min(members.size(), room / (groups.size() - n));
    room -= count;
    shown.insert(shown.end(), members.begin(), members.begin() + static_cast<ptrdiff_t>(count));
    owners.resize(shown.size(), n);
    json["groups"].push_back({{"size", members.size()}});
  }
  const std::vector<PatchDetail> details = survey.Describe(shown);
  for (size_t n = 0; n < details.size(); ++n) {
    PageJson patch = PatchJson(survey, details[n], 2, source);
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

PageJson ProjectsJson(const Survey& survey, const Survey::Totals& totals, Source source) {
  const std::vector<CampaignProject>& projects = survey.status().record.projects;
  std::vector<VerdictCounts> counts(projects.size());
  for (size_t n = 0; n < totals.by_location.size(); ++n) {
    VerdictCounts& sum = counts[survey.locations()[n].project];
    std::ranges::transform(sum, totals.by_location[n], sum.begin(), std::plus());
  }
  PageJson json = PageJson::array();
  for (uint32_t n = 0; n < projects.size(); ++n) {
    PageJson project = {{"name", projects[n].name}, {"verdicts", counts[n]}};
    if (survey.baselines().contains(n)) {
      const BaselineSummary& baseline = survey.baselines().at(n);
      project["tests"] = baseline.tests.size();
      project["failing"] = std::ranges::count(baseline.tests, false, &TestSummary::passes);
      if (source == Source::kShown) project["warnings"] = baseline.warnings;
    }
    if (survey.problems().contains(n))
      project["problem"] = source == Source::kShown ? Abridge(survey.problems().at(n), 4000) : "";
    json.push_back(std::move(project));
  }
  return json;
}

// Rows of index, project, path, line and verdicts.
PageJson LocationRows(const Survey& survey, const Survey::Totals& totals) {
  std::vector<uint32_t> order(survey.locations().size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_partition(order, [&](uint32_t n) {
    return totals.by_location[n][static_cast<size_t>(Verdict::kPlausible)] > 0;
  });
  order.resize(std::min(order.size(), kMostLocationRows));
  PageJson rows = PageJson::array();
  for (const uint32_t n : order) {
    const Survey::Location& location = survey.locations()[n];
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

void GrowTrees(Survey& survey, uint32_t project, std::vector<LocationSketch>& locations) {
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
  survey.ScanLeaves(project, std::move(ids), [&](const Leaf& leaf) {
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

std::string CampaignJson(Survey& survey, Source source) {
  const CampaignRecord& record = survey.status().record;
  const Survey::Totals totals = survey.Count();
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
               {"projects", ProjectsJson(survey, totals, source)},
               {"location_count", survey.locations().size()},
               {"locations", LocationRows(survey, totals)},
               {"plausible", PlausibleJson(survey, totals.plausible, source)}});
}

std::string LocationsJson(Survey& survey, const std::vector<WantedLocation>& locations,
                          const std::string& test, Source source) {
  std::map<uint32_t, std::vector<LocationSketch>> by_project;
  for (const WantedLocation& wanted : locations) {
    const size_t most = wanted.chosen ? kMostPatchesAtChosenLocation : kMostPatchesAtLocation;
    by_project[survey.locations().at(wanted.index).project].push_back(
        {wanted, survey.Describe(survey.SeatsAt(wanted.index, most))});
  }
  PageJson all = PageJson::object();
  for (auto& [project, sketches] : by_project) {
    GrowTrees(survey, project, sketches);
    for (const LocationSketch& sketch : sketches) {
      const Survey::Location& location = survey.locations()[sketch.wanted.index];
      PageJson& json = all[std::to_string(sketch.wanted.index)];
      json = {{"project", project},
              {"path", location.path},
              {"line", location.line},
              {"patches", PageJson::array()},
              {"tree_count", sketch.trees.size()},
              {"trees", sketch.trees.empty()
                            ? PageJson::array()
                            : TreesJson(sketch, survey.baselines().at(project), test)}};
      for (const PatchDetail& patch : sketch.patches)
        json["patches"].push_back(PatchJson(survey, patch, 0, source));
    }
    sketches.clear();
  }
  return Dump(all);
}

}  // namespace patchsieve
