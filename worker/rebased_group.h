// Patches that cannot join the others, but agree on why. One of them is applied to a copy of the
// project, and the rest become patches to that copy.
#pragma once

#include "worker/engine.h"

namespace patchsieve {

// Those of these patches that form groups large enough to pay for a copy of their own.
std::vector<std::vector<size_t>> FindGroups(const PreparedProject& project, const Shard& shard,
                                            const std::vector<size_t>& patches);

class RebasedGroup {
 public:
  // Null where none of the first few patches builds and brings every test to an end.
  // Throws MachineError.
  static std::unique_ptr<RebasedGroup> Make(const PreparedProject& project,
                                            const BaselineSite& site, ShardOutcomes& outcomes,
                                            const std::vector<size_t>& group);

  PreparedProject project() const;
  // The group's patches in their order, with their own ids.
  const Shard& shard() const { return shard_; }

 private:
  explicit RebasedGroup(const PreparedProject& original)
      : original_(original),
        folder_(original.pool.NewLayerFolder()),
        baseline_(original.baseline) {}

  bool Build(const ShardPatch& base, Reporter& reporter);
  bool LearnEndings(Reporter& reporter);
  ShardPatch Rebase(const ShardPatch& patch) const;

  const PreparedProject& original_;
  std::shared_ptr<const fs::path> folder_;
  Baseline baseline_;
  std::unique_ptr<Engine> engine_;
  Shard shard_;
  std::set<std::string> applied_;  // The files that differ in the copy.
};

}  // namespace patchsieve
