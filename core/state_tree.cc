#include "core/state_tree.h"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>
#include <utility>

namespace patchsieve {

StateTree::StateTree(std::vector<size_t> patches) { AddChild({.patches = std::move(patches)}); }

void StateTree::AddChild(Node child) {
  unvisited_.push_back(nodes_.size());
  nodes_.push_back(std::move(child));
}

std::optional<size_t> StateTree::TakeUnvisited(const PatchTest& wanted, const PatchTest& busy) {
  for (auto next = unvisited_.begin(); next != unvisited_.end();) {
    const size_t index = *next;
    std::erase_if(nodes_[index].patches, [&](size_t patch) { return !wanted(patch); });
    if (index != kRoot && std::ranges::any_of(nodes_[index].patches, busy)) {
      ++next;
      continue;
    }
    next = unvisited_.erase(next);
    if (index == kRoot || !nodes_[index].patches.empty()) return index;
  }
  return std::nullopt;
}

std::vector<size_t> StateTree::Split(size_t node, const std::vector<Departure>& departures) {
  std::map<std::tuple<uint32_t, uint64_t, uint64_t>, size_t> child_of_change;
  std::set<size_t> gone;
  std::vector<size_t> unstable;
  for (const Departure& left : departures) {
    gone.insert(left.patch);
    if (left.change && node != kRoot && left.visit <= nodes_[node].visit) {
      unstable.push_back(left.patch);
    } else if (left.change) {
      const auto [child, is_new] =
          child_of_change.try_emplace({left.site, left.visit, *left.change}, nodes_.size());
      if (!is_new) {
        nodes_[child->second].patches.push_back(left.patch);
        continue;
      }
    }
    AddChild({node, left.site, left.visit, {left.patch}});
  }
  std::erase_if(nodes_[node].patches, [&](size_t patch) { return gone.contains(patch); });
  return unstable;
}

std::vector<Turn> StateTree::WayTo(size_t node, uint64_t salt) const {
  std::vector<Turn> way;
  for (; node != kRoot; node = nodes_[node].parent)
    way.push_back({salt + node, nodes_[node].visit});
  std::ranges::reverse(way);
  return way;
}

}  // namespace patchsieve
