#include "suite/test_order.h"

#include <algorithm>
#include <numeric>

#include "core/text.h"

namespace patchsieve {
namespace {

// So that hash_map.cc is near HashMapTest.Inserts.
std::string Letters(std::string_view text) {
  std::string letters;
  for (const unsigned char c : text) {
    if (std::isalnum(c) != 0) letters += static_cast<char>(std::tolower(c));
  }
  return letters;
}

}  // namespace

void TestOrder::Note(size_t test, size_t rejections, double seconds) {
  const std::lock_guard lock(mutex_);
  records_[test].rejections += static_cast<double>(rejections);
  records_[test].seconds += seconds;
}

std::vector<size_t> TestOrder::For(const std::set<std::string>& files,
                                   const Techniques& techniques) const {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> stems;
  stems.reserve(files.size());
  for (const fs::path file : files) stems.push_back(Letters(file.stem().string()));
  std::vector<std::tuple<bool, bool, double>> ranks;
  for (size_t index = 0; index < tests_.size(); ++index) {
    const TestCase& test = tests_[index];
    ranks.emplace_back(techniques.failing_first && test.passes, false, 0);
    if (!techniques.prioritize) continue;
    const std::string name = Letters(test.name);
    // One imagined rejection in one run puts the quick tests first while nothing is known.
    const double run = test.seconds == 0        ? test.limit
                       : test.least_seconds > 0 ? test.least_seconds
                                                : test.seconds;
    ranks.back() = {test.passes,
                    std::ranges::none_of(stems, [&](auto& stem) { return Contains(name, stem); }),
                    (records_[index].seconds + run) / (records_[index].rejections + 1)};
  }
  std::vector<size_t> order(tests_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t index) { return ranks[index]; });
  return order;
}

}  // namespace patchsieve
