// Keeps each unit's facts on disk, with all that was read or looked for to find them. So they serve
// each later state of the project in which that is the same.
#pragma once

#include <map>
#include <mutex>

#include "worker/engine.h"
#include "worker/native/code/unit_facts.h"

namespace patchsieve {

// Safe for several threads.
class UnitCache {
 public:
  enum class Tree : uint8_t { kBeingBuilt, kFinished };

  UnitCache(const BaselineSite& site, Tree tree) : site_(site), tree_(tree) {}

  // The slot must show the site's tree.
  UnitFacts Get(Slot& slot, const CompileCommand& command);

 private:
  std::string StateOf(const Slot& slot, const std::string& path);

  const BaselineSite& site_;
  Tree tree_;
  std::mutex mutex_;
  std::map<std::string, std::string> states_;  // Of a finished tree.
};

}  // namespace patchsieve
