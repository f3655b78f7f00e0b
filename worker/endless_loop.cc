#include "worker/endless_loop.h"

#ifdef __x86_64__

#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <algorithm>
#include <map>
#include <set>

#include "core/text.h"
#include "worker/process_tree.h"
#include "worker/tracee.h"

namespace patchsieve {
namespace {

constexpr int kMostComparisons = 3;

fs::path ProgramOf(pid_t pid) {
  std::error_code gone;
  return fs::read_symlink(fmt::format("/proc/{}/exe", pid), gone);
}

// Only another of the cell's processes can end such a wait.
bool WaitsForKin(pid_t pid) {
  long call = -1;
  unsigned long fd = 0;
  if (std::sscanf(ReadProcessFile(pid, "syscall").c_str(), "%ld %lx", &call, &fd) != 2)
    return false;
  std::error_code gone;
  const fs::path file = fs::read_symlink(fmt::format("/proc/{}/fd/{}", pid, fd), gone);
  return call == SYS_wait4 || call == SYS_waitid ||
         (call == SYS_read && file.string().starts_with("pipe:"));
}

struct Scene {
  pid_t runner = 0;
  std::map<pid_t, std::string> sleepers;  // With their counts of context switches.

  bool operator==(const Scene&) const = default;
};

// Nothing unless one process runs, and the others wait for it.
std::optional<Scene> SceneIn(pid_t cell) {
  Scene scene;
  const fs::path own_program = ProgramOf(cell);
  for (const ProcessState& process : ProcessTree(cell)) {
    if (process.threads == "Z" || ProgramOf(process.pid) == own_program) continue;
    if ((process.threads == "R" || process.threads == "t") && scene.runner == 0) {
      scene.runner = process.pid;
    } else if (process.threads == "S" && WaitsForKin(process.pid)) {
      const std::string status = ReadProcessFile(process.pid, "status");
      scene.sleepers[process.pid] =
          status.substr(std::min(status.find("voluntary"), status.size()));
    } else {
      return std::nullopt;
    }
  }
  return scene.runner == 0 ? std::nullopt : std::optional(scene);
}

// Whether an instruction's result may depend on more than the registers and the memory.
bool LooksOutside(std::string_view code) {
  constexpr std::string_view kPrefixes = "\x26\x2e\x36\x3e\x64\x65\x66\x67\xf0\xf2\xf3";
  while (!code.empty() && (Contains(kPrefixes, code.substr(0, 1)) || (code[0] & 0xf0) == 0x40))
    code.remove_prefix(1);
  // In turn: int3, int, int1, pushf, xbegin; the system groups with rdtscp, lsl, syscall, rdtsc,
  // rdpmc, sysenter, cpuid, and the group with rdrand.
  return code.size() < 2 || Contains("\xcc\xcd\xf1\x9c", code.substr(0, 1)) ||
         code.starts_with("\xc7\xf8") ||
         (code[0] == '\x0f' && Contains("\x01\x03\x05\x31\x33\x34\xa2\xc7", code.substr(1, 1)));
}

bool Repeats(Tracee& runner, int most_steps) {
  const std::string start = runner.Registers();
  std::optional<std::string> state = runner.State();
  std::set<uint64_t> harmless;
  for (int step = 0, comparisons = 0; state && step < most_steps; ++step) {
    // The kernel's own pages serve the clocks.
    if (harmless.insert(runner.position()).second &&
        (runner.IsInKernelPages() || LooksOutside(runner.Code()))) {
      return false;
    }
    if (!runner.Step()) return false;
    if (runner.Registers() != start) continue;
    std::optional<std::string> now = runner.State();
    if (now == state) return true;
    if (++comparisons == kMostComparisons) return false;
    state = std::move(now);
  }
  return false;
}

bool MayGetSignal(Tracee& process) {
  rlimit cpu{};
  return prlimit(process.pid(), RLIMIT_CPU, nullptr, &cpu) != 0 || cpu.rlim_cur != RLIM_INFINITY ||
         !fs::exists(fmt::format("/proc/{}/timers", process.pid())) ||
         !ReadProcessFile(process.pid(), "timers").empty() || process.MayHaveIntervalTimer();
}

}  // namespace

bool ProvesEndlessLoop(pid_t cell, int most_steps) {
  const std::optional<Scene> scene = SceneIn(cell);
  if (!scene) return false;
  Tracee runner(scene->runner);
  if (!runner.stopped() || !Repeats(runner, most_steps) || MayGetSignal(runner) ||
      SceneIn(cell) != scene)
    return false;
  return std::ranges::all_of(scene->sleepers, [](const auto& each) {
    Tracee sleeper(each.first);
    return sleeper.stopped() && sleeper.WasInterrupted() && !MayGetSignal(sleeper);
  });
}

}  // namespace patchsieve

#else

bool patchsieve::ProvesEndlessLoop(pid_t, int) { return false; }

#endif
