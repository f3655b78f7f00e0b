#ifdef __x86_64__

#include "sandbox/tracee.h"

#include <elf.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <thread>
#include <utility>

#include "sandbox/launch/mappings.h"
#include "sandbox/process_tree.h"

namespace patchsieve {
namespace {

constexpr std::string_view kSystemCall = "\x0f\x05";

bool SetDebugRegister(pid_t pid, size_t index, uint64_t value) {
  return ptrace(PTRACE_POKEUSER, pid, offsetof(user, u_debugreg) + index * sizeof value, value) ==
         0;
}

}  // namespace

Tracee::Tracee(pid_t pid) : pid_(pid) {
  if (ptrace(PTRACE_SEIZE, pid, 0L, long{PTRACE_O_TRACESYSGOOD}) != 0) return;
  ptrace(PTRACE_INTERRUPT, pid, 0L, 0L);
  AwaitStop();
  memory_ = Fd(open(fmt::format("/proc/{}/mem", pid).c_str(), O_RDONLY | O_CLOEXEC));
  for (const Mapping& mapping : Mappings()) {
    if (mapping.is_vdso) vdso_ = mapping;
  }
}

Tracee::~Tracee() {
  if (!held_) return;
  SetBreakpoints({});
  // One that was killed meanwhile reaches its parent only after this wait.
  if (ptrace(PTRACE_DETACH, pid_, 0L, static_cast<long>(signal_)) != 0) AwaitStop();
}

void Tracee::NoteStop(bool is_known, int status) {
  constexpr int kSystemCallTrap = SIGTRAP | 0x80;
  held_ = is_known && WIFSTOPPED(status);
  if (!held_) return;
  ptrace(PTRACE_GETREGS, pid_, 0L, &registers_);
  const int number = WSTOPSIG(status);
  siginfo_t about{};
  if (number != SIGTRAP || !breakpoints_.empty()) ptrace(PTRACE_GETSIGINFO, pid_, 0L, &about);
  if (number == kSystemCallTrap) {
    stop_ = Stop::kSystemCall;
  } else if (number == SIGTRAP && status >> 16 == PTRACE_EVENT_STOP) {
    stop_ = Stop::kInterrupt;
  } else if (number == SIGTRAP && breakpoints_.empty()) {
    stop_ = Stop::kTrap;
  } else if (number == SIGTRAP && about.si_code == TRAP_HWBKPT) {
    stop_ = Stop::kBreakpoint;
  } else if (number == SIGSEGV && about.si_code > 0) {
    stop_ = Stop::kFault;  // The instruction will raise it again.
  } else {
    stop_ = Stop::kSignal;
    signal_ = number;
  }
}

void Tracee::AwaitStop() {
  int status = 0;
  const bool is_known = TEMP_FAILURE_RETRY(waitpid(pid_, &status, __WALL)) == pid_;
  NoteStop(is_known, status);
}

void Tracee::AwaitStopUntil(Deadline deadline) {
  for (std::chrono::microseconds pause{10}; Deadline::clock::now() < deadline; pause += pause / 4) {
    int status = 0;
    const pid_t found = waitpid(pid_, &status, __WALL | WNOHANG);
    if (found != 0) return NoteStop(found == pid_, status);
    std::this_thread::sleep_for(pause);
  }
  ptrace(PTRACE_INTERRUPT, pid_, 0L, 0L);
  AwaitStop();
}

// An interrupt overtakes it, and it would end the process once nobody traces that.
bool Tracee::HasUnreportedTrap() const {
  std::array<siginfo_t, 32> pending{};
  const __ptrace_peeksiginfo_args first{.nr = pending.size()};
  ptrace(PTRACE_PEEKSIGINFO, pid_, &first, pending.data());
  return std::ranges::any_of(pending, [](const siginfo_t& each) {
    return (each.si_signo == SIGTRAP || each.si_signo == SIGSEGV) && each.si_code > 0;
  });
}

bool Tracee::SetBreakpoints(std::span<const uint64_t> addresses) {
  constexpr size_t kControlRegister = 7;
  if (std::ranges::equal(addresses, breakpoints_)) return true;
  breakpoints_.clear();
  uint64_t enabled = 0;
  bool is_set = SetDebugRegister(pid_, kControlRegister, 0);
  for (size_t n = 0; is_set && n < addresses.size(); ++n) {
    is_set = SetDebugRegister(pid_, n, addresses[n]);
    enabled |= uint64_t{1} << 2 * n;
  }
  if (!is_set || !SetDebugRegister(pid_, kControlRegister, enabled)) return false;
  breakpoints_.assign(addresses.begin(), addresses.end());
  return true;
}

bool Tracee::Step() {
  SetBreakpoints({});
  // An interrupt that came too late for one stop takes the next.
  do {
    ptrace(PTRACE_SINGLESTEP, pid_, 0L, 0L);
    AwaitStop();
  } while (held_ && stop_ == Stop::kInterrupt);
  return stopped() && stop_ == Stop::kTrap;
}

bool Tracee::RunTo(std::span<const uint64_t> addresses, Deadline deadline) {
  if (!stopped() || stop_ == Stop::kSystemCall || Deadline::clock::now() >= deadline ||
      addresses.empty() || !SetBreakpoints(addresses))
    return false;
  do {
    ptrace(PTRACE_SYSCALL, pid_, 0L, 0L);
    AwaitStopUntil(deadline);
  } while (held_ && stop_ == Stop::kInterrupt &&
           (Deadline::clock::now() < deadline || HasUnreportedTrap()));
  return stopped() && stop_ == Stop::kBreakpoint;
}

void Tracee::StepBackFromSystemCall() {
  user_regs_struct before = registers_;
  before.rax = std::exchange(before.orig_rax, -1);  // So the kernel skips it.
  before.rip -= kSystemCall.size();
  ptrace(PTRACE_SETREGS, pid_, 0L, &before);
  ptrace(PTRACE_SYSCALL, pid_, 0L, 0L);
  AwaitStop();
  ptrace(PTRACE_SETREGS, pid_, 0L, &before);
  registers_ = before;
}

int64_t Tracee::Call(long number, std::array<uint64_t, 3> arguments) {
  const size_t instruction = Read(vdso_.begin, vdso_.end - vdso_.begin).find(kSystemCall);
  if (!held_ || instruction == std::string::npos) return -1;
  if (stop_ == Stop::kSystemCall) StepBackFromSystemCall();
  const user_regs_struct saved = registers_;
  user_regs_struct call = saved;
  call.rip = vdso_.begin + instruction;
  call.orig_rax = -1;  // Or the kernel would first restart an interrupted call.
  call.rax = number;
  std::tie(call.rdi, call.rsi, call.rdx) = std::tuple_cat(arguments);
  if (ptrace(PTRACE_SETREGS, pid_, 0L, &call) != 0) return -1;
  Step();
  const auto result = static_cast<int64_t>(registers_.rax);
  const bool was_made = held_ && registers_.rip == call.rip + kSystemCall.size();
  ptrace(PTRACE_SETREGS, pid_, 0L, &saved);
  registers_ = saved;
  return was_made ? result : -1;
}

std::string Tracee::Code() const {
  constexpr size_t kLongestInstruction = 15;
  return Read(registers_.rip, kLongestInstruction);
}

std::vector<Mapping> Tracee::Mappings() const {
  std::string maps = ReadProcessFile(pid_, "maps");
  std::ranges::replace(maps, '\n', '\0');
  std::vector<Mapping> mappings;
  const char* text = maps.c_str();
  for (PsMapping each{}; ps_next_mapping(&text, &each) != 0;)
    mappings.push_back(
        {each.begin, each.end, {each.access, 4}, each.name == std::string_view("[vdso]")});
  return mappings;
}

bool Tracee::WasInterrupted() const {
  // The kernel's ERESTARTSYS and ERESTART_RESTARTBLOCK.
  constexpr int64_t kStartsAgain = -512, kResumes = -516;
  const auto result = static_cast<int64_t>(registers_.rax);
  return static_cast<int64_t>(registers_.orig_rax) >= 0 &&
         (result == kStartsAgain || result == kResumes);
}

std::optional<ProcessImage> Tracee::Image() const {
  constexpr size_t kVectorBytes = 16 << 10, kMostBytes = 32 << 20;
  ProcessImage image{registers_, std::string(kVectorBytes, '\0')};
  iovec vectors{image.vector_registers.data(), kVectorBytes};
  if (ptrace(PTRACE_GETREGSET, pid_, long{NT_X86_XSTATE}, &vectors) != 0) return std::nullopt;
  // The kernel notes here which core the process is on.
  __ptrace_rseq_configuration note{};
  ptrace(PTRACE_GET_RSEQ_CONFIGURATION, pid_, sizeof note, &note);
  size_t total = 0;
  for (const Mapping& mapping : Mappings()) {
    if (mapping.access[1] != 'w') continue;
    const size_t size = mapping.end - mapping.begin;
    total += size;
    if (total > kMostBytes) return std::nullopt;
    std::string bytes = Read(mapping.begin, size);
    if (bytes.size() != size) return std::nullopt;
    if (const uint64_t offset = note.rseq_abi_pointer - mapping.begin; offset < size)
      bytes.replace(offset, note.rseq_abi_size, note.rseq_abi_size, '\0');
    image.writable.push_back({mapping.begin, mapping.access == "rw-p", std::move(bytes)});
  }
  return total > 0 ? std::optional(std::move(image)) : std::nullopt;
}

bool Tracee::MayHaveIntervalTimer() {
  constexpr uint64_t kBelowRedZone = 256;
  const uint64_t answer = registers_.rsp - kBelowRedZone;
  for (uint64_t timer = ITIMER_REAL; timer <= ITIMER_PROF; ++timer) {
    if (Call(SYS_getitimer, {timer, answer}) != 0 || !stopped() ||
        Read(answer, sizeof(itimerval)) != std::string(sizeof(itimerval), '\0'))
      return true;
  }
  return false;
}

}  // namespace patchsieve

#endif
