#include "worker/native/lanes.h"

#include <algorithm>
#include <map>

namespace patchsieve {
namespace {

// Weights are bytes of woven code. Below the least, a lane saves less than the compilation of the
// unpatched code around it costs. Above the most, an optimizer's time grows faster than its input.
constexpr size_t kPatchWeight = 60, kLeastWeight = 40'000, kMostWeight = 250'000;
// In C++ the unpatched code weighs more, and without an optimizer the woven code weighs less.
constexpr size_t kDiscount = 6;
// Each lane compiles all the units that read its files.
constexpr size_t kMostRepeatedUnits = 2;

size_t WeightOf(const Edit& edit) { return kPatchWeight + edit.text.size(); }

struct Group {
  std::vector<size_t> patches;
  size_t weight = 0;
};

class Locator {
 public:
  explicit Locator(const NativeProject& project) : project_(project) {}

  // The offset of the edit's line. Nothing where the whole file counts as one place.
  std::optional<size_t> PlaceOf(const Edit& edit) {
    const auto facts = project_.code.files.find(edit.path);
    if (edit.kind != Edit::Kind::kChange || facts == project_.code.files.end() ||
        facts->second.units.size() > kMostRepeatedUnits) {
      return std::nullopt;
    }
    const auto [text, is_new] = texts_.try_emplace(edit.path);
    if (is_new) text->second = project_.baseline.Original(edit.path);
    return edit.offset == 0 ? 0 : text->second.rfind('\n', edit.offset - 1) + 1;
  }

 private:
  const NativeProject& project_;
  std::map<std::string, std::string> texts_;
};

std::vector<Group> GroupByPlace(const NativeProject& project, const Shard& shard) {
  Locator locator(project);
  std::vector<Group> groups;
  std::map<std::pair<std::string, std::optional<size_t>>, size_t> open_group;
  for (size_t patch = 0; patch < shard.patches.size(); ++patch) {
    const std::vector<Edit>& edits = shard.patches[patch].edits;
    const auto place = edits.empty() ? std::nullopt : locator.PlaceOf(edits[0]);
    const auto [open, is_new] = open_group.try_emplace({edits.empty() ? "" : edits[0].path, place});
    if (is_new || (place && groups[open->second].weight > kLeastWeight)) {
      open->second = groups.size();
      groups.emplace_back();
    }
    Group& group = groups[open->second];
    group.patches.push_back(patch);
    for (const Edit& edit : edits) group.weight += WeightOf(edit);
  }
  return groups;
}

size_t CountLanes(const NativeProject& project, const Shard& shard) {
  const CodeMap& code = project.code;
  size_t worth_sharing = 0, for_optimizer = 0;
  for (const ShardPatch& patch : shard.patches) {
    for (const Edit& edit : patch.edits) {
      const auto facts = code.files.find(edit.path);
      if (facts == code.files.end() || facts->second.units.empty()) continue;
      const TranslationUnit& unit = code.units[facts->second.units.front()];
      const size_t weight = WeightOf(edit) / (unit.optimizes ? 1 : kDiscount);
      for_optimizer += weight;
      worth_sharing += unit.command.language == "c" ? weight : WeightOf(edit) / kDiscount;
    }
  }
  return std::max(std::clamp<size_t>(worth_sharing / kLeastWeight, 1, project.pool.size()),
                  for_optimizer / kMostWeight);
}

}  // namespace

std::vector<std::vector<size_t>> SplitIntoLanes(const NativeProject& project, const Shard& shard) {
  std::vector<Group> groups = GroupByPlace(project, shard);
  const size_t count = CountLanes(project, shard);
  std::vector<Group> lanes(std::min(count, groups.size()));
  // In the file's order, since neighbouring places cost alike.
  for (const Group& group : groups) {
    Group& lightest = *std::ranges::min_element(lanes, {}, &Group::weight);
    lightest.patches.insert(lightest.patches.end(), group.patches.begin(), group.patches.end());
    lightest.weight += group.weight;
  }
  std::vector<std::vector<size_t>> result;
  for (Group& lane : lanes) {
    if (!lane.patches.empty()) result.push_back(std::move(lane.patches));
  }
  return result;
}

}  // namespace patchsieve
