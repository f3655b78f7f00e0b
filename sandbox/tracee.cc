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

#include "sandbox/launch/mappings.h"
#include "sandbox/process_tree.h"

namespace patchsieve {
namespace {

struct Mapping {
  uint64_t begin = 0, end = 0;
  std::string access;
  bool is_vdso = false;
};

std::vector<Mapping> MappingsOf(pid_t pid) {
  std::string maps = ReadProcessFile(pid, "maps");
  std::ranges::replace(maps, '\n', '\0');
  std::vector<Mapping> mappings;
  const char* text = maps.c_str();
  for (PsMapping each{}; ps_next_mapping(&text, &each) != 0;)
    mappings.push_back(
        {each.begin, each.end, {each.access, 4}, each.name == std::string_view("[vdso]")});
  return mappings;
}

}  // namespace

Tracee::Tracee(pid_t pid) : pid_(pid) {
  if (ptrace(PTRACE_SEIZE, pid, 0L, 0L) != 0) return;
  ptrace(PTRACE_INTERRUPT, pid, 0L, 0L);
  AwaitStop();
  memory_ = Fd(open(fmt::format("/proc/{}/mem", pid).c_str(), O_RDONLY | O_CLOEXEC));
  for (const Mapping& mapping : MappingsOf(pid)) {
    if (mapping.is_vdso) std::tie(vdso_begin_, vdso_end_) = std::pair(mapping.begin, mapping.end);
  }
}

Tracee::~Tracee() {
  // One that was killed meanwhile reaches its parent only after this wait.
  if (held_ && ptrace(PTRACE_DETACH, pid_, 0L, static_cast<long>(signal_)) != 0) AwaitStop();
}

bool Tracee::AwaitStop() {
  int status = 0;
  held_ = TEMP_FAILURE_RETRY(waitpid(pid_, &status, __WALL)) == pid_ && WIFSTOPPED(status);
  if (held_ && WSTOPSIG(status) != SIGTRAP) signal_ = WSTOPSIG(status);
  if (held_) ptrace(PTRACE_GETREGS, pid_, 0L, &registers_);
  return stopped();
}

bool Tracee::Step() {
  ptrace(PTRACE_SINGLESTEP, pid_, 0L, 0L);
  return AwaitStop();
}

std::string Tracee::Code() const {
  constexpr size_t kLongestInstruction = 15;
  return ReadAt(memory_, registers_.rip, kLongestInstruction);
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
  for (const Mapping& mapping : MappingsOf(pid_)) {
    if (mapping.access[1] != 'w') continue;
    const size_t size = mapping.end - mapping.begin;
    total += size;
    if (total > kMostBytes) return std::nullopt;
    std::string bytes = ReadAt(memory_, mapping.begin, size);
    if (bytes.size() != size) return std::nullopt;
    if (const uint64_t offset = note.rseq_abi_pointer - mapping.begin; offset < size)
      bytes.replace(offset, note.rseq_abi_size, note.rseq_abi_size, '\0');
    image.writable.push_back({mapping.begin, mapping.access == "rw-p", std::move(bytes)});
  }
  return total > 0 ? std::optional(std::move(image)) : std::nullopt;
}

bool Tracee::MayHaveIntervalTimer() {
  const size_t instruction = ReadAt(memory_, vdso_begin_, vdso_end_ - vdso_begin_).find("\x0f\x05");
  if (instruction == std::string::npos) return true;
  constexpr uint64_t kBelowRedZone = 256;
  const user_regs_struct saved = registers_;
  bool idle = true;
  for (int timer = ITIMER_REAL; idle && timer <= ITIMER_PROF; ++timer) {
    user_regs_struct call = saved;
    call.rip = vdso_begin_ + instruction;
    call.orig_rax = -1;  // Or the kernel would first restart an interrupted call.
    call.rax = SYS_getitimer;
    call.rdi = timer;
    call.rsi = saved.rsp - kBelowRedZone;
    idle = ptrace(PTRACE_SETREGS, pid_, 0L, &call) == 0 && Step() && registers_.rax == 0 &&
           ReadAt(memory_, call.rsi, sizeof(itimerval)) == std::string(sizeof(itimerval), '\0');
  }
  ptrace(PTRACE_SETREGS, pid_, 0L, &saved);
  registers_ = saved;
  return !idle;
}

}  // namespace patchsieve

#endif
