// Asks the project's compiler about one patch's real text, where no copy can show the answer.
#pragma once

#include "worker/native/candidates.h"

namespace patchsieve {

// The first error in these units, or nothing. Safe for several slots at once.
std::optional<Rejection> CompileAlone(const NativeProject& project, Slot& slot,
                                      const ShardOutcomes& outcomes, size_t patch,
                                      const std::set<size_t>& units);

}  // namespace patchsieve
