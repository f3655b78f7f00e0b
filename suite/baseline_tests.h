// Finds the unpatched project's tests, and learns how each behaves.
#pragma once

#include "sandbox/slot_pool.h"
#include "suite/test_learning.h"

namespace patchsieve {

// Throws BaselineError where no test is left.
std::vector<LearnedTest> RunBaselineTests(SlotPool& pool, const Layers& built, const Config& config,
                                          double build_seconds, std::vector<std::string>& warnings);

}  // namespace patchsieve
