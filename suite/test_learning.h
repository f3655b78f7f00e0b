// Learns how one test behaves on the unpatched project.
#pragma once

#include "sandbox/footprint.h"
#include "sandbox/slot_pool.h"
#include "suite/test_case.h"

namespace patchsieve {

struct LearnedTest {
  TestCase test;
  Footprint footprint;
  Verdict verdict = Verdict::kTimeout;
  Digest output;  // A MixedOutputDigest; empty where the output varies or is too long.
  bool leaves_files = false;
  bool is_endless = false;  // Its timeout was proved.
};

// Runs it several times: to see what it uses, to time it, to see whether it is flaky, and to see
// whether a fork server's copy ends the same way.
LearnedTest LearnTest(Slot& slot, const Layers& built, const Config& config, TestCase test);

// The same for a suite. A test that passes gets fewer runs, the fewer the quicker the project
// builds.
std::vector<LearnedTest> LearnTests(SlotPool& pool, const Layers& built, const Config& config,
                                    std::vector<TestCase> tests, double build_seconds);

// For a test that has just run out of time under its runner, and need not do so again.
LearnedTest AsTimedOut(const Config& config, TestCase test);

}  // namespace patchsieve
