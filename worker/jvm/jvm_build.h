// Compiled Java patches, offered to the scheduler. A warm JVM runs their tests, and a fresh one
// decides whatever that leaves in doubt.
#pragma once

#include <mutex>

#include "worker/jvm/warm_run.h"

namespace patchsieve {

class JvmBuild : public SharedBuild {
 public:
  JvmBuild(const Lane& lane, bool packs_classes, std::vector<CompiledPatch> patches);

  const Contents& contents() const override { return variants_.contents; }
  bool Misses(size_t test, size_t patch) const override;
  ClassRun Run(Slot& slot, const ClassRequest& request) const override;
  bool CompilesAlone(Slot& /*slot*/, size_t /*patch*/) const override { return true; }

 private:
  struct TestFacts {
    bool needs_fresh_jvm = false;
    std::set<std::string> loaded;  // The changed classes that it loads or looks for.

    // These change under the mutex.
    double last_seconds = 0, longest_pass = 0;  // In a warm JVM.
    std::set<std::string> confirmed;            // Failures that a fresh JVM has shown too.
  };

  void Add(CompiledPatch patch, std::map<std::string, uint32_t>& index_of_site);
  TestFacts Examine(const TestCase& test);
  WarmLimits LimitsOf(const ClassRequest& request) const;
  bool IsTrusted(const ClassRequest& request, const WarmRun& warm) const;
  TestRun RunFresh(Slot& slot, const ClassRequest& request) const;
  ClassRun Settle(Slot& slot, const ClassRequest& request, WarmRun warm) const;

  const PreparedProject& project_;
  ShardOutcomes& outcomes_;
  bool packs_classes_;  // So a class file in its folder is not what the tests load.
  Variants variants_;
  mutable std::mutex mutex_;
  mutable std::vector<TestFacts> tests_;
};

}  // namespace patchsieve
