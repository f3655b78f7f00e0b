// What one x86-64 instruction does to the state of its process.
#pragma once

#include <sys/user.h>

#include <cstdint>
#include <optional>
#include <set>
#include <string_view>

namespace patchsieve {

// A byte of memory by its address, or a general register or a flag by a number that is no address.
using Place = uint64_t;
using Places = std::set<Place>;

struct Flow {
  Places steering;  // These decide an address, the next instruction or a fault.
  Places inputs;    // These decide no more than the values of the outputs.
  Places outputs;
  Places replaced;  // Outputs of whose old value nothing is left.
};

struct InstructionEffects {
  // Its result may depend on more than the registers and the memory, as that of a system call or a
  // clock does. Also true for bytes that are no instruction.
  bool looks_outside = true;
  // Whatever goes into a register of another kind, such as a vector, counts as steering. Nothing
  // where it is unclear which memory it reads.
  std::optional<Flow> flow;
};

// When it is run with these registers.
InstructionEffects EffectsOf(std::string_view code, const user_regs_struct& registers);

// The general registers and flags that differ. Nothing where another register does.
std::optional<Places> Difference(const user_regs_struct& first, const user_regs_struct& second);

}  // namespace patchsieve
