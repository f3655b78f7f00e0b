// Runs a project's build, and tells the machine's failures from the code's.
#pragma once

#include "sandbox/slot.h"

namespace patchsieve {

// Builds in the slot's view, with the variables, libraries and log of `settings`. The result's
// `errors` hold all the output. Throws MachineError where a failure is not the code's.
Exit RunBuild(Slot& slot, const std::string& command, const Config& config, Command settings = {});

// Runs a build tool within the build's limits. Throws MachineError as above.
Exit RunTool(Slot& slot, Command command, const Config& config);

// The line that shows that the machine failed the build, not the code, or empty.
std::string MachineTrouble(std::string_view output);

}  // namespace patchsieve
