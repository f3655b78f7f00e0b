// Fills the UnitCache on idle cores, while the unpatched project is still being built.
#pragma once

#include <condition_variable>
#include <deque>
#include <thread>

#include "worker/native/code/unit_cache.h"

namespace patchsieve {

class EarlyAnalysis {
 public:
  // `building` is the slot that runs RunBaselineBuild.
  EarlyAnalysis(const BaselineSite& site, const Slot& building);
  // Waits for the units that are under way.
  ~EarlyAnalysis();

 private:
  void Work(const std::stop_token& stop);
  std::optional<CompileCommand> Next(const std::stop_token& stop);

  const BaselineSite& site_;
  const Slot& building_;
  UnitCache cache_;
  std::mutex mutex_;
  size_t offset_ = 0;
  std::deque<CompileCommand> waiting_;
  std::vector<std::jthread> threads_;  // Last, so that they end before what they use.
};

}  // namespace patchsieve
