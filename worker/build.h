// Runs a project's build, and tells the machine's failures from the code's.
#pragma once

#include "sandbox/slot.h"

namespace patchsieve {

// Builds in the slot's view, with these variables beside the slot's. The result's `errors` hold all
// the output. Throws MachineError where a failure is not the code's.
Exit RunBuild(Slot& slot, const std::string& command, const Config& config,
              std::vector<std::string> environment = {});

// Throws MachineError where a build tool has failed for the machine's sake.
void CheckMachine(const Slot& slot, const Exit& exit);

// The line that shows that the machine failed the build, not the code, or empty.
std::string MachineTrouble(std::string_view output);

}  // namespace patchsieve
