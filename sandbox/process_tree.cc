#include "sandbox/process_tree.h"

#include <fmt/format.h>
#include <unistd.h>

#include <sstream>

#include "core/files.h"
#include "core/text.h"

namespace patchsieve {
namespace {

// The fields of a stat file from the state on.
std::vector<std::string_view> StatFields(std::string_view text) {
  const size_t name_end = text.rfind(") ");
  if (name_end == std::string_view::npos) return {};
  return Split(text.substr(name_end + 2), ' ');
}

}  // namespace

std::string ReadProcessFile(pid_t pid, const std::string& name) {
  try {
    return ReadFile(fmt::format("/proc/{}/{}", pid, name));
  } catch (const std::system_error&) {
    return {};
  }
}

std::vector<ProcessState> ProcessTree(pid_t root) {
  constexpr size_t kFirstTime = 11, kLastTime = 14, kResidentPages = 21;
  std::vector<ProcessState> tree = {{root}};
  for (size_t next = 0; next < tree.size(); ++next) {
    const pid_t pid = tree[next].pid;
    const std::string stat = ReadProcessFile(pid, "stat");
    const std::vector<std::string_view> fields = StatFields(stat);
    for (size_t n = kFirstTime; n <= kLastTime && n < fields.size(); ++n) {
      tree[next].cpu_seconds +=
          std::stod(std::string(fields[n])) / static_cast<double>(sysconf(_SC_CLK_TCK));
    }
    if (fields.size() > kResidentPages)
      tree[next].resident_bytes = std::stoull(std::string(fields[kResidentPages])) * getpagesize();
    std::error_code gone;
    for (fs::directory_iterator task(fmt::format("/proc/{}/task", pid), gone);
         task != fs::end(task); task.increment(gone)) {
      const std::string folder = "task/" + task->path().filename().string();
      const std::string own = ReadProcessFile(pid, folder + "/stat");
      if (const auto state = StatFields(own); !state.empty()) tree[next].threads += state[0];
      std::istringstream children(ReadProcessFile(pid, folder + "/children"));
      for (pid_t child = 0; children >> child;) tree.push_back({child});
    }
  }
  return tree;
}

}  // namespace patchsieve
