// A patch that seems to hang in a failing test makes way for other failing tests, which may reject
// it sooner. Where only a build of its own can give it a timeout, it leaves for that early. Not
// thread-safe.
#pragma once

#include <chrono>
#include <optional>
#include <set>
#include <vector>

#include "suite/test_case.h"

namespace patchsieve {

class Postponements {
 public:
  using Clock = std::chrono::steady_clock;

  Postponements(const std::vector<TestCase>& tests, size_t patches, bool enabled);

  struct Deadline {
    Clock::time_point at = Clock::time_point::max();
    bool is_last = false;  // The patch then gets a build of its own.
  };

  // When a run that starts now, with a limit in seconds, is to make way. `own_build` is the time
  // of the build on which a timeout would be repeated.
  Deadline DeadlineOf(size_t test, size_t leader, double limit,
                      std::optional<double> own_build) const;

  // These have made way after so many seconds.
  void Add(size_t test, const std::vector<size_t>& patches, double seconds);
  bool Has(size_t test, size_t patch) const { return records_[patch].tests.contains(test); }

 private:
  struct Record {
    std::set<size_t> tests;  // In which the patch has made way.
    double lost_seconds = 0;
  };

  const std::vector<TestCase>& tests_;
  std::vector<Record> records_;
  size_t failing_ = 0;  // The tests that take part.
};

}  // namespace patchsieve
