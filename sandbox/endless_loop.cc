#include "sandbox/endless_loop.h"

#ifdef __x86_64__

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <map>
#include <utility>

#include "sandbox/long_lap.h"
#include "sandbox/process_tree.h"
#include "sandbox/taint.h"
#include "sandbox/tracee.h"

namespace patchsieve {
namespace {

constexpr int kMostComparisons = 4;

fs::path ProgramOf(pid_t pid) {
  std::error_code gone;
  return fs::read_symlink(fmt::format("/proc/{}/exe", pid), gone);
}

bool IsPipe(pid_t pid, int fd) {
  std::error_code gone;
  return fs::read_symlink(fmt::format("/proc/{}/fd/{}", pid, fd), gone)
      .string()
      .starts_with("pipe:");
}

// As Python does for a child's output and errors.
bool PollsPipes(pid_t pid, uint64_t address, size_t count) {
  constexpr size_t kMostPipes = 16;
  if (count > kMostPipes) return false;
  const Fd memory(open(fmt::format("/proc/{}/mem", pid).c_str(), O_RDONLY | O_CLOEXEC));
  const std::string bytes = ReadAt(memory, address, count * sizeof(pollfd));
  std::vector<pollfd> polled(count);
  bytes.copy(reinterpret_cast<char*>(polled.data()), bytes.size());
  return std::ranges::all_of(
      polled, [&](const pollfd& each) { return each.events == POLLIN && IsPipe(pid, each.fd); });
}

// Only another of the cell's processes can end such a wait.
bool WaitsForKin(pid_t pid) {
  long call = -1;
  unsigned long first = 0, second = 0, third = 0;
  if (std::sscanf(ReadProcessFile(pid, "syscall").c_str(), "%ld %lx %lx %lx", &call, &first,
                  &second, &third) != 4)
    return false;
  return call == SYS_wait4 || call == SYS_waitid ||
         (call == SYS_read && IsPipe(pid, static_cast<int>(first))) ||
         (call == SYS_poll && static_cast<int>(third) < 0 && PollsPipes(pid, first, second));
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

// Nothing where they differ too widely, or in more than general registers, flags and memory.
std::optional<Places> Changes(const ProcessImage& first, const ProcessImage& second) {
  constexpr size_t kMostChanges = 4096;
  std::optional<Places> places = Difference(first.registers, second.registers);
  const auto extent = [](const auto& region) {
    return std::pair(region.begin, region.bytes.size());
  };
  if (!places || first.vector_registers != second.vector_registers ||
      !std::ranges::equal(first.writable, second.writable, {}, extent, extent)) {
    return std::nullopt;
  }
  for (size_t n = 0; n < first.writable.size(); ++n) {
    const std::string &before = first.writable[n].bytes, &after = second.writable[n].bytes;
    for (size_t at = before == after ? before.size() : 0; at < before.size(); ++at) {
      if (before[at] == after[at]) continue;
      places->insert(first.writable[n].begin + at);
      if (places->size() > kMostChanges) return std::nullopt;
    }
  }
  return places;
}

// Whether the way from one image to the other will be taken again for ever. `lap` describes it.
bool ClosesLoop(const ProcessImage& start, const ProcessImage& now,
                const std::optional<std::vector<Flow>>& lap) {
  const std::optional<Places> changes = Changes(start, now);
  if (!changes) return false;
  if (changes->empty()) return true;
  const std::optional<Places> tainted = lap ? PropagateTaint(*lap, *changes) : std::nullopt;
  return tainted && std::ranges::all_of(start.writable, [&](const ProcessImage::Region& region) {
           return region.is_own_data ||
                  tainted->lower_bound(region.begin) ==
                      tainted->lower_bound(region.begin + region.bytes.size());
         });
}

bool Repeats(Tracee& runner, int most_steps, double most_seconds) {
  constexpr uint64_t kLongModeSegment = 0x33;
  const std::optional<ProcessImage> start = runner.Image();
  if (!start || start->registers.cs != kLongModeSegment) return false;
  std::optional<std::vector<Flow>> lap(std::in_place);
  // Without a lap only an exact repeat counts, which shows sooner at full speed.
  for (int step = 0, returns = 0, alike = 0; step < (lap ? most_steps : most_steps / 4); ++step) {
    auto [looks_outside, flow] = EffectsOf(runner.Code(), runner.registers());
    // The kernel's own pages serve the clocks.
    if (runner.kernel_pages().Holds(runner.registers().rip) || looks_outside) return false;
    lap&& flow ? lap->push_back(std::move(*flow)) : lap.reset();
    if (!runner.Step()) return false;

    const std::optional<Places> changed = Difference(start->registers, runner.registers());
    if (!changed || runner.registers().rsp != start->registers.rsp) continue;
    // An inner loop comes back here often, so after a while only equal registers are worth a look.
    if (++returns > kMostComparisons) lap.reset();
    if (!lap && !changed->empty()) continue;
    const std::optional<ProcessImage> now = runner.Image();
    if (now && ClosesLoop(*start, *now, lap)) return true;
    if (changed->empty() && ++alike == kMostComparisons) break;
  }
  return RepeatsAtFullSpeed(runner, most_seconds);
}

// Each step wakes the tracee and then the tracer. On one core, that takes a quarter of the time.
class SharedCore {
 public:
  explicit SharedCore(pid_t tracee) {
    cpu_set_t here;
    CPU_ZERO(&here);
    CPU_SET(sched_getcpu(), &here);
    for (const pid_t thread : {gettid(), tracee}) {
      cpu_set_t before;
      if (sched_getaffinity(thread, sizeof before, &before) == 0 &&
          sched_setaffinity(thread, sizeof here, &here) == 0)
        moved_.emplace_back(thread, before);
    }
  }
  SharedCore(const SharedCore&) = delete;
  SharedCore& operator=(const SharedCore&) = delete;
  ~SharedCore() {
    for (const auto& [thread, before] : moved_) sched_setaffinity(thread, sizeof before, &before);
  }

 private:
  std::vector<std::pair<pid_t, cpu_set_t>> moved_;
};

bool MayGetSignal(Tracee& process) {
  rlimit cpu{};
  return prlimit(process.pid(), RLIMIT_CPU, nullptr, &cpu) != 0 || cpu.rlim_cur != RLIM_INFINITY ||
         !fs::exists(fmt::format("/proc/{}/timers", process.pid())) ||
         !ReadProcessFile(process.pid(), "timers").empty() || process.MayHaveIntervalTimer();
}

}  // namespace

bool ProvesEndlessLoop(pid_t cell, double limit_seconds) {
  // A step takes tens of microseconds, and a look must cost far less than it can save.
  constexpr double kMostWorth = 8, kStepsForEachSecond = 1000, kShareAtFullSpeed = 0.03;
  const double worth = std::min(limit_seconds, kMostWorth);
  const std::optional<Scene> scene = SceneIn(cell);
  if (!scene) return false;
  Tracee runner(scene->runner);
  if (!runner.stopped()) return false;
  const SharedCore core(runner.pid());
  if (!Repeats(runner, static_cast<int>(kStepsForEachSecond * worth), kShareAtFullSpeed * worth) ||
      MayGetSignal(runner) || SceneIn(cell) != scene)
    return false;
  return std::ranges::all_of(scene->sleepers, [](const auto& each) {
    Tracee sleeper(each.first);
    return sleeper.stopped() && sleeper.WasInterrupted() && !MayGetSignal(sleeper);
  });
}

}  // namespace patchsieve

#else

bool patchsieve::ProvesEndlessLoop(pid_t, double) { return false; }

#endif
