// Checks that each test, started by itself on a clean tree, is what the project's runner would run.
#pragma once

#include "sandbox/slot_pool.h"
#include "suite/framework.h"
#include "suite/test_learning.h"

namespace patchsieve {

// Learns the listed tests. One that ends otherwise than under its runner is started by that runner,
// and one that needs earlier tests gets them run first. For plain commands, the runner is their
// order on one tree. Names the tests that still differ in `differing`.
std::vector<LearnedTest> LearnAgainstRunners(SlotPool& pool, const Layers& built,
                                             const Config& config, double build_seconds,
                                             const std::vector<Listing>& listings,
                                             std::vector<std::string>& differing);

}  // namespace patchsieve
