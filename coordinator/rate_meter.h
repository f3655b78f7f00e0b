// How fast something has happened lately. It has no clock of its own.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <utility>

namespace patchsieve {

class RateMeter {
 public:
  // `count` things happened at `now`. The first call, with 0 too, starts the measurement.
  void Note(uint64_t count, double now) {
    if (marks_.empty() || now - marks_.back().first >= 1) marks_.emplace_back(now, total_);
    while (now - marks_.front().first > kWindowSeconds) marks_.pop_front();
    total_ += count;
  }

  // For each second, over the last minute.
  double RateAt(double now) const {
    const auto mark = std::ranges::find_if(
        marks_, [&](const auto& each) { return now - each.first <= kWindowSeconds; });
    if (mark == marks_.end()) return 0;
    return static_cast<double>(total_ - mark->second) / std::max(1.0, now - mark->first);
  }

 private:
  static constexpr double kWindowSeconds = 60;

  std::deque<std::pair<double, uint64_t>> marks_;  // Times, and the total before each.
  uint64_t total_ = 0;
};

}  // namespace patchsieve
