// Where warnings are errors, a probe does not show all that a patch's real text would get.
#pragma once

#include "worker/native/candidates.h"

namespace patchsieve {

// Compiles each patch by itself that may have such a warning, and rejects those that fail.
void CompileWhatProbesMiss(const NativeProject& project, Candidates& candidates);

// The same for these patches.
void CompileEachAlone(const NativeProject& project, Candidates& candidates,
                      const std::set<size_t>& doubtful);

}  // namespace patchsieve
