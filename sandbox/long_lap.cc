#ifdef __x86_64__

#include "sandbox/long_lap.h"

#include <dlfcn.h>
#include <sys/auxv.h>

#include <algorithm>
#include <cstring>

#include "sandbox/blindfold.h"
#include "sandbox/instruction.h"

namespace patchsieve {
namespace {

using Clock = std::chrono::steady_clock;

struct ReturnAddress {
  uint64_t place = 0, address = 0;
};

// From the inside out. Some only look like one, or are left from earlier calls.
std::vector<ReturnAddress> ReturnAddressesOf(const Tracee& runner) {
  constexpr size_t kMostStackBytes = 256 << 10;
  std::vector<Mapping> code = runner.Mappings();
  std::erase_if(code, [](const Mapping& each) { return each.access != "r-xp"; });
  const uint64_t top = runner.registers().rsp;
  const std::string stack = runner.Read(top, kMostStackBytes);
  std::vector<ReturnAddress> found;
  for (size_t at = 0; at + sizeof(uint64_t) <= stack.size(); at += sizeof(uint64_t)) {
    uint64_t word = 0;
    std::memcpy(&word, &stack[at], sizeof word);
    if (std::ranges::any_of(code, [&](const Mapping& each) { return each.Holds(word); }))
      found.push_back({top + at, word});
  }
  return found;
}

// Follows returns for as long as they come. The last leads into the loop's own function, whose code
// a lap passes only a few times.
uint64_t FindOutermostCode(Tracee& runner, Tracee::Deadline deadline) {
  uint64_t outermost = runner.registers().rip;
  for (std::vector<ReturnAddress> ahead = ReturnAddressesOf(runner); !ahead.empty();) {
    std::vector<uint64_t> nearest;
    for (size_t n = 0; n < std::min(ahead.size(), Tracee::kMostBreakpoints); ++n)
      nearest.push_back(ahead[n].address);
    if (!runner.RunTo(nearest, deadline)) break;
    const user_regs_struct& now = runner.registers();
    const size_t left = std::erase_if(ahead, [&](auto& each) { return each.place < now.rsp; });
    if (left > 0) outermost = now.rip;
    if (left == 0) ahead.erase(std::ranges::find(ahead, now.rip, &ReturnAddress::address));
  }
  return outermost;
}

// The kernel's pages are the same in every process. Some of their clocks only read memory.
std::optional<std::vector<uint64_t>> ClocksOf(const Tracee& runner) {
  static void* const kOwnPages = dlopen("linux-vdso.so.1", RTLD_LAZY | RTLD_NOLOAD);
  std::vector<uint64_t> clocks;
  for (const char* name : {"__vdso_time", "__vdso_clock_gettime", "__vdso_gettimeofday"}) {
    const void* own = kOwnPages == nullptr ? nullptr : dlsym(kOwnPages, name);
    if (own == nullptr) return std::nullopt;
    clocks.push_back(runner.kernel_pages().begin + reinterpret_cast<uint64_t>(own) -
                     getauxval(AT_SYSINFO_EHDR));
  }
  return clocks;
}

bool HasRegistersOf(const ProcessImage& image, const Tracee& runner) {
  const std::optional<Places> changed = Difference(image.registers, runner.registers());
  return changed && changed->empty();
}

// `stops` holds the clocks, and the place where the process stands.
bool ComesBackTo(const ProcessImage& start, Tracee& runner, std::span<const uint64_t> stops,
                 Tracee::Deadline deadline) {
  // A breakpoint could otherwise stop it again before it has moved.
  if (EffectsOf(runner.Code(), runner.registers()).looks_outside || !runner.Step()) return false;
  while (runner.RunTo(stops, deadline) && runner.registers().rip == start.registers.rip) {
    if (!HasRegistersOf(start, runner)) continue;
    const std::optional<ProcessImage> now = runner.Image();
    if (now && now->vector_registers == start.vector_registers && now->writable == start.writable)
      return true;
  }
  return false;
}

}  // namespace

bool RepeatsAtFullSpeed(Tracee& runner, double seconds) {
  const auto span =
      std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(seconds));
  std::optional<std::vector<uint64_t>> stops = ClocksOf(runner);
  if (!stops) return false;
  const uint64_t mark = FindOutermostCode(runner, Clock::now() + span / 4);
  stops->push_back(mark);
  const Tracee::Deadline deadline = Clock::now() + span * 3 / 4;
  if (runner.kernel_pages().Holds(mark) || !runner.RunTo(*stops, deadline) ||
      runner.registers().rip != mark)
    return false;
  const std::optional<ProcessImage> start = runner.Image();
  if (!start || !ComesBackTo(*start, runner, *stops, deadline)) return false;
  // Only a process that has repeated itself is meddled with.
  const Blindfold blindfold(runner);
  return blindfold.holds() && ComesBackTo(*start, runner, *stops, Clock::now() + span);
}

}  // namespace patchsieve

#endif
