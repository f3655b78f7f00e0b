#include "worker/fair_clock.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "core/files.h"
#include "core/text.h"

namespace patchsieve {
namespace {

struct Usage {
  double cpu_seconds = 0;
  bool runnable = false;
};

// The fields of a stat file from the state on. Empty where the process has just ended.
std::vector<std::string> StatFields(const fs::path& path) {
  std::ifstream file(path);
  std::string line;
  std::getline(file, line, '\0');
  const size_t name_end = line.rfind(") ");
  if (name_end == std::string::npos) return {};
  const auto fields = Split(std::string_view(line).substr(name_end + 2), ' ');
  return {fields.begin(), fields.end()};
}

void AddTree(pid_t pid, Usage& usage) {
  const fs::path folder = fmt::format("/proc/{}", pid);
  const std::vector<std::string> fields = StatFields(folder / "stat");
  // Its own user and system time, and those of the children that it has waited for.
  for (size_t n = 11; n <= 14 && n < fields.size(); ++n) {
    usage.cpu_seconds += std::stod(fields[n]) / static_cast<double>(sysconf(_SC_CLK_TCK));
  }
  std::error_code gone;
  for (fs::directory_iterator task(folder / "task", gone); task != fs::end(task);
       task.increment(gone)) {
    if (!usage.runnable) {
      const std::vector<std::string> own = StatFields(task->path() / "stat");
      usage.runnable = !own.empty() && own[0] == "R";
    }
    std::ifstream children(task->path() / "children");
    for (pid_t child = 0; children >> child;) AddTree(child, usage);
  }
}

}  // namespace

double FairClock::Charge(double wall_seconds) {
  Usage usage;
  AddTree(root_, usage);
  credit_ += cpu_seen_ < 0 ? wall_seconds : std::max(0.0, usage.cpu_seconds - cpu_seen_);
  cpu_seen_ = std::max(cpu_seen_, usage.cpu_seconds);
  const double charged = usage.runnable ? std::min(credit_, wall_seconds) : wall_seconds;
  credit_ = std::clamp(credit_ - charged, 0.0, 0.05);
  return charged;
}

}  // namespace patchsieve
