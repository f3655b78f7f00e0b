// Finds the unpatched project's tests, and learns how each behaves.
#pragma once

#include "sandbox/slot_pool.h"
#include "suite/test_case.h"

namespace patchsieve {

// Each test runs several times, to time it, to see whether it is flaky, and to see whether a fork
// server gives the same result. Throws BaselineError where no test is left.
std::vector<TestCase> RunBaselineTests(SlotPool& pool, const Layers& built, const Config& config,
                                       std::vector<std::string>& warnings);

bool IsElf(const fs::path& path);

}  // namespace patchsieve
