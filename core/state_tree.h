// The state-transition tree of one test: which patches still behave alike, and where they parted.
#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <optional>
#include <vector>

namespace patchsieve {

// A patch left a run at one visit of a site.
struct Departure {
  size_t patch = 0;
  uint32_t site = 0;
  uint64_t visit = 0;
  std::optional<uint64_t> change;  // Without one, the patch must run by itself.
};

// One step on the way from the root to a class.
struct Turn {
  uint64_t branch = 0;  // Names the class that it leads to.
  uint64_t visit = 0;   // At which that class left its parent.
};

// Nodes exist only where a class splits, so the tree has fewer nodes than twice its patches.
class StateTree {
 public:
  static constexpr size_t kRoot = 0;

  struct Node {
    size_t parent = kRoot;
    uint32_t site = 0;  // Where this class left its parent.
    uint64_t visit = 0;
    std::vector<size_t> patches;
  };

  explicit StateTree(std::vector<size_t> patches);

  using PatchTest = std::function<bool(size_t)>;

  // The next class to run, after the patches that are no longer `wanted` are dropped from it.
  // A class with a `busy` patch waits. The root comes first, and comes even when empty or busy.
  std::optional<size_t> TakeUnvisited(const PatchTest& wanted, const PatchTest& busy);

  bool HasUnvisited() const { return !unvisited_.empty(); }

  // Moves the patches that left a run of `node` into children, one for each change.
  //
  // Returns those that left on the stretch which the class had once run together. That shows an
  // unstable test, or a read of memory that was never set, so each becomes a class of its own.
  std::vector<size_t> Split(size_t node, const std::vector<Departure>& departures);

  // The run of `node` was void, and is due again.
  void Revisit(size_t node) { unvisited_.push_front(node); }

  // Empty for the root. A random `salt` keeps the names of different trees apart.
  std::vector<Turn> WayTo(size_t node, uint64_t salt) const;

  const Node& node(size_t index) const { return nodes_[index]; }
  size_t size() const { return nodes_.size(); }

 private:
  void AddChild(Node child);

  std::vector<Node> nodes_;
  std::list<size_t> unvisited_;
};

}  // namespace patchsieve
