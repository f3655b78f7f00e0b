// A project whose baseline is ready, and the means to validate patches to it.
#pragma once

#include "suite/test_order.h"
#include "worker/baseline.h"

namespace patchsieve {

class Engine;

struct PreparedProject {
  const Config& config;
  const Baseline& baseline;
  const Engine& engine;
  SlotPool& pool;
  TestOrder& order;
  size_t share = pool.size();  // The slots that one lane can count on.
  bool is_rebased = false;     // Its baseline holds a patch, so its sites are not the project's.

  Layers unpatched() const { return {baseline.tree}; }
};

}  // namespace patchsieve
