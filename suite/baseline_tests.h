// Finds the unpatched project's tests, and learns how each behaves.
#pragma once

#include "sandbox/slot_pool.h"
#include "suite/test_learning.h"

namespace patchsieve {

std::vector<LearnedTest> RunBaselineTests(SlotPool& pool, const Layers& built, const Config& config,
                                          double build_seconds, std::vector<std::string>& warnings);

// The project, built with the known fix.
struct FixedBuild {
  Layers layers;
  std::optional<std::set<std::string>> changed;  // Where known, all paths that differ.
};

// Leaves out the tests that the fix fails, and raises each limit to what the fix needs.
void ApplyKnownFix(SlotPool& pool, const Layers& built, const FixedBuild& fixed,
                   const Config& config, std::vector<LearnedTest>& tests,
                   std::vector<std::string>& warnings);

// Leaves out the failing tests that tests.failing does not name.
void ApplyFailingList(SlotPool& pool, const Layers& built, const Config& config,
                      std::vector<LearnedTest>& tests, std::vector<std::string>& warnings);

// Throws BaselineError where no test is left, and warns where none fails.
void CheckTestsLeft(const std::vector<LearnedTest>& tests, std::vector<std::string>& warnings);

}  // namespace patchsieve
