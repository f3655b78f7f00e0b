// A process with one thread, held by ptrace for as long as this object lives. For x86-64 only.
#pragma once

#include <sys/types.h>
#include <sys/user.h>

#include <array>
#include <chrono>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/files.h"

namespace patchsieve {

// All that a process can change without a system call.
struct ProcessImage {
  struct Region {
    uint64_t begin = 0;
    bool is_own_data = false;  // It is no code, and shows at no other address.
    std::string bytes;

    bool operator==(const Region&) const = default;
  };

  user_regs_struct registers{};
  std::string vector_registers;
  std::vector<Region> writable;
};

struct Mapping {
  uint64_t begin = 0, end = 0;
  std::string access;  // As in /proc: "r-xp".
  bool is_vdso = false;

  bool Holds(uint64_t address) const { return begin <= address && address < end; }
};

class Tracee {
 public:
  using Deadline = std::chrono::steady_clock::time_point;

  static constexpr size_t kMostBreakpoints = 4;

  explicit Tracee(pid_t pid);
  Tracee(const Tracee&) = delete;
  Tracee& operator=(const Tracee&) = delete;
  // Lets it go on, with any signal that came meanwhile.
  ~Tracee();

  // False where it could not be held, has ended or has got a signal. The rest need it to be true.
  bool stopped() const { return held_ && signal_ == 0; }
  pid_t pid() const { return pid_; }

  // Runs one instruction. False where that faults, or the process is no longer stopped().
  bool Step();

  // Runs at full speed, and returns whether it came to one of the addresses: before the deadline, a
  // signal, a fault or a system call, which it never gets past. The processor's own breakpoints are
  // used, so a wrong address does no harm.
  bool RunTo(std::span<const uint64_t> addresses, Deadline deadline);

  // Makes it call the kernel, and puts its registers back. Negative for an error. This also serves
  // once it has got a signal.
  int64_t Call(long number, std::array<uint64_t, 3> arguments);

  const user_regs_struct& registers() const { return registers_; }
  std::string Read(uint64_t address, size_t size) const { return ReadAt(memory_, address, size); }
  std::string Code() const;
  std::vector<Mapping> Mappings() const;
  const Mapping& kernel_pages() const { return vdso_; }
  // Whether it was stopped in a system call, which it will take up again.
  bool WasInterrupted() const;

  // Nothing where its memory is too much or unreadable.
  std::optional<ProcessImage> Image() const;

  // Makes it ask the kernel, since /proc does not show these.
  bool MayHaveIntervalTimer();

 private:
  void AwaitStop();
  void AwaitStopUntil(Deadline deadline);
  void NoteStop(bool is_known, int status);
  bool SetBreakpoints(std::span<const uint64_t> addresses);
  void StepBackFromSystemCall();
  bool HasUnreportedTrap() const;

  enum class Stop : uint8_t { kTrap, kBreakpoint, kInterrupt, kSystemCall, kFault, kSignal };

  pid_t pid_;
  bool held_ = false;
  Stop stop_ = Stop::kInterrupt;
  int signal_ = 0;
  user_regs_struct registers_{};
  Fd memory_;
  Mapping vdso_;
  std::vector<uint64_t> breakpoints_;
};

}  // namespace patchsieve
