#include "worker/postponements.h"

#include <algorithm>

namespace patchsieve {

Postponements::Postponements(const std::vector<TestCase>& tests, size_t patches, bool enabled)
    : tests_(tests), left_(patches) {
  constexpr size_t kMostOtherTries = 2;
  const auto failing = static_cast<size_t>(std::ranges::count(tests, false, &TestCase::passes));
  if (enabled && failing > 0) most_ = std::min(failing - 1, kMostOtherTries);
}

// After the first look for an endless loop, and only where most of the limit is still to come.
Postponements::Clock::time_point Postponements::Deadline(size_t test, size_t leader,
                                                         double limit) const {
  const TestCase& about = tests_[test];
  const std::chrono::duration<double> span(std::max(limit / 8, 2 * about.SuspectSeconds()));
  if (about.passes || span.count() > limit / 4 || Has(test, leader) ||
      left_[leader].size() >= most_)
    return Clock::time_point::max();
  return Clock::now() + std::chrono::duration_cast<Clock::duration>(span);
}

void Postponements::Add(size_t test, const std::vector<size_t>& patches) {
  for (const size_t patch : patches) left_[patch].insert(test);
}

}  // namespace patchsieve
