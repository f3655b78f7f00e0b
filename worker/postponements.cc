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
                                                  std::optional<double> own_build) const {
  const TestCase& about = tests_[test];
  const Record& record = records_[leader];
  const auto after = [](double seconds) {
    return Clock::now() +
           std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(seconds));
  };
  const double span = std::max(record.tests.empty() ? limit / 8 : 0, 2 * about.SuspectSeconds());
  const bool is_last =
      Has(test, leader) || record.tests.size() + 1 >= failing_ || record.lost_seconds > limit / 2;
  // One slow test says little.
  const bool may_leave = own_build && *own_build < 2 * limit && record.tests.size() >= 2;
  if (!about.passes && span <= limit / 4 && (!is_last || may_leave)) return {after(span), is_last};
  // A run that would have ended after all then costs about twice its time, at worst.
  const double patience =
      std::max({own_build.value_or(limit), limit / 4, 2 * about.SuspectSeconds()});
  return patience <= limit / 2 ? Deadline{after(patience), true} : Deadline{};
}

void Postponements::Add(size_t test, const std::vector<size_t>& patches, double seconds) {
  for (const size_t patch : patches) {
    records_[patch].tests.insert(test);
    records_[patch].lost_seconds += seconds;
  }
}

}  // namespace patchsieve
