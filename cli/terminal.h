// Everything that people read. Progress and problems go to standard error, and results to standard
// output. Text from patches, tests and compilers cannot drive the terminal.
#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "core/job.h"

namespace patchsieve {

// "patchsieve: KIND: text". Safe from any thread, as are the other Print functions.
void PrintProblem(std::string_view kind, std::string_view text);
void Warn(const std::string& text);

// A service's line, with the time.
void PrintLog(const std::string& text);

// A line on standard output.
void PrintLine(std::string_view text);

// Bytes for a program, on standard output as they are.
void PrintData(std::string_view bytes);

// In colour on a terminal, unless NO_COLOR is set.
void PrintDiff(std::string_view diff);

// "1 patch", "2 patches"
std::string Counted(uint64_t count, std::string_view one, std::string_view many = {});

// "3 plausible, 40 failed", from counts by Verdict.
std::string DescribeVerdicts(const std::vector<uint64_t>& verdicts);

std::string DescribeSeconds(double seconds);

// A live bar on a terminal. Elsewhere a plain line now and then, ever more seldom.
class ProgressDisplay {
 public:
  // Any of these may be empty.
  struct Activity {
    std::string project, phase;
    Wait wait;
  };

  ~ProgressDisplay();

  void Show(const Activity& activity, const std::vector<uint64_t>& verdicts);

 private:
  using Clock = std::chrono::steady_clock;

  bool IsDue(Clock::time_point now, bool live);

  std::string doing_;
  Clock::time_point last_shown_ = Clock::now(), rate_since_ = last_shown_, doing_since_;
  Clock::duration pause_ = std::chrono::seconds(2);
  uint64_t done_before_rate_ = 0, total_ = 0;
};

}  // namespace patchsieve
