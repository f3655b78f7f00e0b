#include "sandbox/footprint.h"

#include <algorithm>
#include <ranges>

#include "core/text.h"

namespace patchsieve {
namespace {

using Use = AccessLog::Use;

bool IsAboutProcess(const std::string& path) {
  const std::vector<std::string_view> parts = Split(path, '/');
  if (parts.size() < 4 || !(parts[2].ends_with("self") || std::isdigit(parts[2][0]) != 0))
    return false;
  return parts[3] != "exe" && parts[3] != "maps" && parts[3] != "fd";
}

bool IsPrivate(const fs::path& path, const Sandbox& sandbox) {
  if (IsWithin(path, sandbox.root()) || IsWithin(path, sandbox.home())) return true;
  return (IsWithin(path, "/tmp") || IsWithin(path, "/var/tmp")) && sandbox.config.enabled &&
         std::ranges::none_of(sandbox.SharedFolders(),
                              [&](auto& each) { return IsWithin(path, each); });
}

// Valgrind opens a library for its symbols right after its guest's loader has.
bool IsLoadedUnderValgrind(const AccessLog& log, size_t index) {
  const AccessLog::Access& opened = log.accesses[index];
  if (!log.processes[opened.process].is_valgrind) return false;
  for (const AccessLog::Access& next : log.accesses | std::views::drop(index + 1)) {
    if (next.process == opened.process && (next.use == Use::kRead || next.use == Use::kLoaded))
      return next.use == Use::kLoaded && next.path == opened.path;
  }
  return false;
}

}  // namespace

void Footprint::Add(const AccessLog& log, const Sandbox& sandbox) {
  variables.insert(log.variables.begin(), log.variables.end());
  // The kernel opens a script's interpreter by itself.
  for (const AccessLog::Process& process : log.processes) {
    if (IsWithin(process.executable, sandbox.root())) loaded.insert(process.executable);
    uses_valgrind |= process.is_valgrind;
  }
  std::map<std::string_view, bool> is_private;
  for (size_t index = 0; index < log.accesses.size(); ++index) {
    const auto& [process, use, spelled, path] = log.accesses[index];
    const auto [known, is_new] = is_private.try_emplace(path);
    if (is_new) known->second = IsPrivate(path, sandbox);
    if (path.starts_with("/proc/")) {
      reads_own_process |= IsAboutProcess(path);
      reads_own_program |= path.ends_with("/exe") && use == Use::kRead;
    } else if (path.starts_with("/dev/") && !path.starts_with("/dev/shm/")) {
      continue;
    } else if (use == Use::kWritten) {
      written.insert(path);
    } else if (!known->second) {
      // A link of the project's own cannot be followed from outside.
      Use& noted =
          outside.try_emplace(IsPrivate(spelled, sandbox) ? path : spelled, use).first->second;
      if (use == Use::kRead) noted = use;
    } else if (use == Use::kLookedAt) {
      looked_at.insert(path);
    } else {
      // A symbolizer reads a program only to name the frames of a report.
      const bool is_code = use == Use::kLoaded || IsLoadedUnderValgrind(log, index) ||
                           Contains(log.processes[process].executable, "symbolizer");
      (use == Use::kMissing ? missing : is_code ? loaded : read).insert(path);
    }
  }
}

}  // namespace patchsieve
