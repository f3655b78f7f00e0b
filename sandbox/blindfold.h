// Keeps a process from the processor's clock and random numbers while it runs at full speed. For
// x86-64 only.
#pragma once

#include "sandbox/tracee.h"

namespace patchsieve {

// While this lives, such an instruction faults. So may others that share a page with one.
class Blindfold {
 public:
  explicit Blindfold(Tracee& tracee);
  Blindfold(const Blindfold&) = delete;
  Blindfold& operator=(const Blindfold&) = delete;
  ~Blindfold();

  // False where the kernel refused, or the process has too much code or can write to it.
  bool holds() const { return holds_; }

 private:
  bool HideRandomNumbers();

  Tracee& tracee_;
  std::vector<uint64_t> hidden_pages_;
  bool holds_;
};

}  // namespace patchsieve
