// Test prioritization: the tests most likely to reject a patch run first.
#pragma once

#include <mutex>
#include <set>

#include "suite/test_case.h"

namespace patchsieve {

// Remembers across shards how well each test rejects. Safe to call from any thread.
class TestOrder {
 public:
  explicit TestOrder(const std::vector<TestCase>& tests) : tests_(tests), records_(tests.size()) {}

  void Note(size_t test, size_t rejections, double seconds);

  // Indexes of the tests: those that fail unpatched, those named after one of the files, and the
  // rest. Within each group, by rejections for each second.
  std::vector<size_t> For(const std::set<std::string>& files, const Techniques& techniques) const;

 private:
  struct Record {
    double rejections = 0, seconds = 0;
  };

  const std::vector<TestCase>& tests_;
  mutable std::mutex mutex_;
  std::vector<Record> records_;
};

}  // namespace patchsieve
