// A patch that seems to hang in a failing test makes way for other failing tests, which may reject
// it sooner. Not thread-safe.
#pragma once

#include <chrono>
#include <set>
#include <vector>

#include "suite/test_case.h"

namespace patchsieve {

class Postponements {
 public:
  using Clock = std::chrono::steady_clock;

  Postponements(const std::vector<TestCase>& tests, size_t patches, bool enabled);

  // When a run that starts now, with a limit in seconds, is to make way; the end of time for never.
  Clock::time_point Deadline(size_t test, size_t leader, double limit) const;

  void Add(size_t test, const std::vector<size_t>& patches);
  bool Has(size_t test, size_t patch) const { return left_[patch].contains(test); }

 private:
  const std::vector<TestCase>& tests_;
  std::vector<std::set<size_t>> left_;  // For each patch, the tests in which it has made way.
  size_t most_ = 0;
};

}  // namespace patchsieve
