#include "worker/build.h"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>

#include "core/text.h"
#include "sandbox/wait_list.h"

namespace patchsieve {
namespace {

void CheckMachine(const Slot& slot, const Exit& exit, const Config& config) {
  if (exit.ok()) return;
  slot.CheckDisk();
  if (exit.end == Exit::End::kTimeout) throw MachineError("the build passed build.timeout");
  if (exit.end == Exit::End::kOutOfMemory)
    throw MachineError(
        fmt::format("a process of the build passed {} MiB; build.memory_mb sets that limit",
                    config.build_memory_mb));
  if (exit.status == 128 + SIGKILL || exit.status == 128 + SIGTERM)
    throw MachineError("the build was killed");
  if (const std::string line = MachineTrouble(exit.errors); !line.empty()) throw MachineError(line);
}

}  // namespace

Exit RunBuild(Slot& slot, const std::string& command, const Config& config, Command settings) {
  settings.arguments = {"/bin/sh", "-c", command};
  // Messages must be readable by patchsieve, while the character set stays the user's.
  settings.environment.emplace_back("LANGUAGE=en");
  settings.merge_errors = true;
  const WaitList::Entry waiting(slot.sandbox().waits, "the build");
  return RunTool(slot, std::move(settings), config);
}

Exit RunTool(Slot& slot, Command command, const Config& config) {
  command.seconds = config.build_timeout;
  command.tick_seconds = kToolTickSeconds;
  command.resident_bytes = config.build_memory_mb << 20;
  Exit exit = slot.Run(command);
  exit.errors = WithoutColours(exit.errors);
  CheckMachine(slot, exit, config);
  return exit;
}

std::string MachineTrouble(std::string_view output) {
  // Only at the end of a line: quoted source code may hold any of these words.
  constexpr std::string_view kEndings[] = {": No space left on device",
                                           ": 'No space left on device'",
                                           ": Disk quota exceeded",
                                           ": Cannot allocate memory",
                                           ": Input/output error",
                                           ": Resource temporarily unavailable",
                                           "] Killed",
                                           "] Terminated",
                                           "] Error 137",
                                           ": Killed",
                                           ": Terminated",
                                           ": Cannot fork",
                                           "terminated with signal 9 [Killed]"};
  constexpr std::string_view kParts[] = {
      "error: Killed signal terminated program", "error: Terminated signal terminated program",
      ": out of memory allocating ", "LLVM ERROR: out of memory"};
  for (const std::string_view line : Split(output, '\n')) {
    if (line == "Killed" || line == "Terminated" ||
        std::ranges::any_of(kEndings, [&](auto ending) { return line.ends_with(ending); }) ||
        std::ranges::any_of(kParts, [&](auto part) { return Contains(line, part); })) {
      return std::string(line);
    }
  }
  return {};
}

}  // namespace patchsieve
