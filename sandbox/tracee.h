// A process with one thread, held by ptrace for as long as this object lives. For x86-64 only.
#pragma once

#include <sys/types.h>
#include <sys/user.h>

#include <optional>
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
  };

  user_regs_struct registers{};
  std::string vector_registers;
  std::vector<Region> writable;
};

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

  const user_regs_struct& registers() const { return registers_; }
  std::string Code() const;
  bool IsInKernelPages() const {
    return registers_.rip >= vdso_begin_ && registers_.rip < vdso_end_;
  }
  // Whether it was stopped in a system call, which it will take up again.
  bool WasInterrupted() const;

  // Nothing where its memory is too much or unreadable.
  std::optional<ProcessImage> Image() const;

  // Makes it ask the kernel, since /proc does not show these.
  bool MayHaveIntervalTimer();

 private:
  bool AwaitStop();

  pid_t pid_;
  bool held_ = false;
  int signal_ = 0;
  user_regs_struct registers_{};
  Fd memory_;
  uint64_t vdso_begin_ = 0, vdso_end_ = 0;
};

}  // namespace patchsieve
