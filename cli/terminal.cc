#include "cli/terminal.h"

#include <fmt/chrono.h>
#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <mutex>
#include <numeric>
#include <utility>

#include "core/outcome.h"
#include "core/text.h"

namespace patchsieve {
namespace {

using namespace std::chrono_literals;

bool IsTerminal(int fd) {
  const char* type = std::getenv("TERM");
  return isatty(fd) != 0 && (type == nullptr || std::string_view(type) != "dumb");
}

// Writes after it has wiped the bar. With `is_bar`, the text is the new one.
void Emit(FILE* stream, std::string_view text, bool is_bar = false) {
  static std::mutex mutex;
  static bool has_bar = false;
  const std::lock_guard lock(mutex);
  if (std::exchange(has_bar, is_bar)) std::fputs("\r\033[K", stderr);
  std::fwrite(text.data(), 1, text.size(), stream);
  std::fflush(stream);
}

size_t Columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

void PrintProblem(std::string_view kind, std::string_view text) {
  Emit(stderr, fmt::format("patchsieve: {}: {}\n", kind, Printable(Trim(text))));
}

void Warn(const std::string& text) { PrintProblem("warning", text); }

void PrintLog(const std::string& text) {
  Emit(stderr, fmt::format("{:%F %T} {}\n", fmt::localtime(std::time(nullptr)), Printable(text)));
}

void PrintLine(std::string_view text) { Emit(stdout, Printable(text) + "\n"); }

void PrintData(std::string_view bytes) { Emit(stdout, bytes); }

void PrintDiff(std::string_view diff) {
  const char* no_colour = std::getenv("NO_COLOR");
  const bool coloured = IsTerminal(STDOUT_FILENO) && (no_colour == nullptr || *no_colour == 0);
  for (const std::string_view line : Split(diff, '\n')) {
    const int colour = line.starts_with('+')   ? 32
                       : line.starts_with('-') ? 31
                       : line.starts_with('@') ? 36
                                               : 0;
    // A diff that goes to a file or a program must still apply, whatever its line ends and
    // encoding.
    if (isatty(STDOUT_FILENO) == 0 && !Contains(line, "\033")) {
      Emit(stdout, std::string(line) + "\n");
      continue;
    }
    Emit(stdout, coloured && colour != 0
                     ? fmt::format("\033[{}m{}\033[0m\n", colour, Printable(line))
                     : Printable(line) + "\n");
  }
}

std::string Counted(uint64_t count, std::string_view one, std::string_view many) {
  return count == 1     ? fmt::format("1 {}", one)
         : many.empty() ? fmt::format("{} {}s", count, one)
                        : fmt::format("{} {}", count, many);
}

std::string DescribeVerdicts(const std::vector<uint64_t>& verdicts) {
  std::vector<std::string> parts;
  for (size_t n = 1; n < verdicts.size(); ++n) {
    const auto verdict = static_cast<Verdict>(n);
    if (verdicts[n] > 0 || verdict == Verdict::kPlausible)
      parts.push_back(fmt::format("{} {}", verdicts[n], NameOf(verdict)));
  }
  return fmt::to_string(fmt::join(parts, ", "));
}

std::string DescribeSeconds(double seconds) {
  if (seconds < 100) return fmt::format("{:.1f} s", seconds);
  return seconds < 6000 ? fmt::format("{:.0f} min", seconds / 60)
                        : fmt::format("{:.1f} h", seconds / 3600);
}

ProgressDisplay::~ProgressDisplay() { Emit(stderr, ""); }

bool ProgressDisplay::IsDue(Clock::time_point now, bool live) {
  if (now - last_shown_ < (live ? 100ms : pause_)) return false;
  last_shown_ = now;
  pause_ = std::min<Clock::duration>(2 * pause_, 60s);
  return true;
}

void ProgressDisplay::Show(const Activity& activity, const std::vector<uint64_t>& verdicts) {
  const auto now = Clock::now();
  const uint64_t total = std::accumulate(verdicts.begin(), verdicts.end(), uint64_t{0});
  const uint64_t done = total - verdicts[static_cast<size_t>(Verdict::kSkipped)];
  const auto& [project, phase, wait] = activity;
  // The baseline and the verdicts from the store say nothing of the rate. Among many projects,
  // baselines are part of it.
  if (std::exchange(total_, total) == 0 ||
      (phase.empty() ? doing_.empty() : project.empty() && phase.starts_with("baseline"))) {
    rate_since_ = now;
    done_before_rate_ = done;
  }
  const std::string doing = Printable(project.empty() ? phase : project + ": " + phase);
  if (!phase.empty() && doing != std::exchange(doing_, doing)) doing_since_ = now;
  const bool live = IsTerminal(STDERR_FILENO);
  if (doing_.empty() || !IsDue(now, live)) return;

  std::string line = doing_;
  if (total > 0) line = fmt::format("{}/{} {}", done, total, line);
  if (done > done_before_rate_) {
    const double rate = static_cast<double>(done - done_before_rate_) /
                        std::chrono::duration<double>(now - rate_since_).count();
    line += fmt::format(", {:.{}f}/s, {} left", rate, rate < 10 ? 1 : 0,
                        DescribeSeconds(static_cast<double>(total - done) / rate));
  }
  line += fmt::format(", {} so far",
                      DescribeSeconds(std::chrono::duration<double>(now - doing_since_).count()));
  if (!wait.what.empty())
    line += fmt::format(" ({} for {})", Printable(wait.what), DescribeSeconds(wait.seconds));
  std::ranges::replace(line, '\n', ' ');
  if (done > 0) line += ": " + DescribeVerdicts(verdicts);
  if (!live) return Emit(stderr, line + "\n");
  constexpr size_t kWidth = 16;
  if (total > 0)
    line = fmt::format("[{:<{}}] {}", std::string(done * kWidth / total, '='), kWidth, line);
  Emit(stderr, line.substr(0, Columns() - 1), /*is_bar=*/true);
}

}  // namespace patchsieve
