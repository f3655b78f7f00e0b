#include "worker/native/lanes.h"

#include <algorithm>
#include <map>
#include <unordered_set>

#include "core/text.h"

namespace patchsieve {
namespace {

// Weights are bytes of woven code. Below the least, a lane saves less than the compilation of the
// unpatched code around it costs. Above the most, an optimizer's time grows faster than its input.
constexpr size_t kPatchWeight = 60, kLeastWeight = 40'000, kMostWeight = 250'000;
// In C++ the unpatched code weighs more, and without an optimizer the woven code weighs less.
constexpr size_t kDiscount = 6;
// Each lane compiles all the units that read its files.
constexpr size_t kMostRepeatedUnits = 2;

// An edit with several hunks repeats what lies between them, and that is not woven.
constexpr size_t kLongestHunk = 2000;

struct Group {
  std::vector<size_t> patches;
  size_t weight = 0;
};

class Locator {
 public:
  explicit Locator(const NativeProject& project) : project_(project) {}

  // The offset of the edit's line. Nothing where the whole file counts as one place.
  std::optional<size_t> PlaceOf(const Edit& edit) {
    if (!IsCompiled(edit) || project_.code.files.at(edit.path).units.size() > kMostRepeatedUnits)
      return std::nullopt;
    // Its first hunk is more likely to be an include.
    const size_t offset = edit.offset + (edit.text.size() > kLongestHunk ? edit.length : 0);
    return offset == 0 ? 0 : TextOf(edit.path).rfind('\n', offset - 1) + 1;
  }

  size_t WeightOf(const Edit& edit) {
    if (!IsCompiled(edit)) return 0;
    if (edit.text.size() <= kLongestHunk) return kPatchWeight + edit.text.size();
    const std::vector<std::string_view> lines =
        Split(std::string_view(TextOf(edit.path)).substr(edit.offset, edit.length), '\n');
    const std::unordered_set<std::string_view> known(lines.begin(), lines.end());
    size_t weight = kLongestHunk / 2;
    for (const std::string_view line : Split(edit.text, '\n'))
      weight += known.contains(line) ? 0 : line.size();
    return weight;
  }

  bool IsCompiled(const Edit& edit) const { return project_.code.CompiledFile(edit) != nullptr; }

 private:
  const std::string& TextOf(const std::string& path) {
    const auto [text, is_new] = texts_.try_emplace(path);
    if (is_new) text->second = project_.baseline.Original(path);
    return text->second;
  }

  const NativeProject& project_;
  std::map<std::string, std::string> texts_;
};

std::vector<Group> GroupByPlace(Locator& locator, const Shard& shard) {
  std::vector<Group> groups;
  std::map<std::pair<std::string, std::optional<size_t>>, size_t> open_group;
  for (size_t patch = 0; patch < shard.patches.size(); ++patch) {
    const std::vector<Edit>& edits = shard.patches[patch].edits;
    const auto first =
        std::ranges::find_if(edits, [&](auto& edit) { return locator.IsCompiled(edit); });
    const auto place = first == edits.end() ? std::nullopt : locator.PlaceOf(*first);
    const auto [open, is_new] =
        open_group.try_emplace({first == edits.end() ? "" : first->path, place});
    if (is_new || (place && groups[open->second].weight > kLeastWeight)) {
      open->second = groups.size();
      groups.emplace_back();
    }
    Group& group = groups[open->second];
    group.patches.push_back(patch);
    for (const Edit& edit : edits) group.weight += locator.WeightOf(edit);
  }
  return groups;
}

size_t CountLanes(const NativeProject& project, Locator& locator, const Shard& shard) {
  const CodeMap& code = project.code;
  size_t worth_sharing = 0, for_optimizer = 0;
  for (const ShardPatch& patch : shard.patches) {
    for (const Edit& edit : patch.edits) {
      if (!locator.IsCompiled(edit)) continue;
      const TranslationUnit& unit = code.units[code.files.at(edit.path).units.front()];
      const size_t bytes = locator.WeightOf(edit),
                   weight = bytes / (unit.optimizes ? 1 : kDiscount);
      for_optimizer += weight;
      worth_sharing += unit.command.language == "c" ? weight : bytes / kDiscount;
    }
  }
  return std::max(std::clamp<size_t>(worth_sharing / kLeastWeight, 1, project.pool.size()),
                  for_optimizer / kMostWeight);
}

}  // namespace

std::vector<std::vector<size_t>> SplitIntoLanes(const NativeProject& project, const Shard& shard) {
  Locator locator(project);
  const std::vector<Group> groups = GroupByPlace(locator, shard);
  const size_t count = CountLanes(project, locator, shard);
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
