// A process with one thread, held by ptrace for as long as this object lives. For x86-64 only.
#pragma once

#include <sys/types.h>
#include <sys/user.h>

#include <optional>
#include <string>

#include "core/files.h"

namespace patchsieve {

class Tracee {
 public:
  explicit Tracee(pid_t pid);
  Tracee(const Tracee&) = delete;
  Tracee& operator=(const Tracee&) = delete;
  // Lets it go on, with any signal that came meanwhile.
  ~Tracee();

  // False where it could not be held, has ended or has got a signal. The rest need it to be true.
  bool stopped() const { return held_ && signal_ == 0; }
  pid_t pid() const { return pid_; }

  // Runs one instruction. Returns stopped().
  bool Step();

  uint64_t position() const { return registers_.rip; }
  std::string Code() const;
  bool IsInKernelPages() const { return position() >= vdso_begin_ && position() < vdso_end_; }
  // Whether it was stopped in a system call, which it will take up again.
  bool WasInterrupted() const;

  // The general registers, as bytes to compare.
  std::string Registers() const;
  // The other registers and all writable memory. Nothing where that is too much or unreadable.
  std::optional<std::string> State() const;

  // Makes it ask the kernel, since /proc does not show these.
  bool MayHaveIntervalTimer();

 private:
  bool AwaitStop();
  std::string Read(uint64_t address, size_t size) const;

  pid_t pid_;
  bool held_ = false;
  int signal_ = 0;
  user_regs_struct registers_{};
  Fd memory_;
  uint64_t vdso_begin_ = 0, vdso_end_ = 0;
};

}  // namespace patchsieve
