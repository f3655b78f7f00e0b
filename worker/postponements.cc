#include "worker/postponements.h"

#include <algorithm>

namespace patchsieve {

Postponements::Postponements(const std::vector<TestCase>& tests, size_t patches, bool enabled)
    : tests_(tests),
      records_(patches),
      failing_(enabled ? std::ranges::count(tests, false, &TestCase::passes) : 0) {}

// After the first look for an endless loop, and only where most of the limit is still to come. A
// patch that has made way before gets less patience.
Postponements::Deadline Postponements::DeadlineOf(size_t test, size_t leader, double limit,
                                                  bool may_leave) const {
  const TestCase& about = tests_[test];
  const Record& record = records_[leader];
  const std::chrono::duration<double> span(
      std::max(record.tests.empty() ? limit / 8 : 0, 2 * about.SuspectSeconds()));
  const bool is_last =
      Has(test, leader) || record.tests.size() + 1 >= failing_ || record.lost_seconds > limit / 2;
  // One slow test says little.
  if (about.passes || span.count() > limit / 4 ||
      (is_last && (!may_leave || record.tests.size() < 2)))
    return {};
  return {Clock::now() + std::chrono::duration_cast<Clock::duration>(span), is_last};
}

void Postponements::Add(size_t test, const std::vector<size_t>& patches, double seconds) {
  for (const size_t patch : patches) {
    records_[patch].tests.insert(test);
    records_[patch].lost_seconds += seconds;
  }
}

}  // namespace patchsieve
