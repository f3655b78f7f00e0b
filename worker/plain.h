// Plain validation: the patch alone, a build of its own, and each test in a fresh process.
#pragma once

#include "worker/engine.h"

namespace patchsieve {

// Trouble with the machine comes back as Verdict::kError. The route is left to the caller.
Outcome ValidatePlainly(const PreparedProject& project, Slot& slot, const ShardPatch& patch,
                        const Techniques& techniques, Reporter& reporter);

// Leaves the slot showing the unpatched project with these edits.
void EnterPatched(const PreparedProject& project, Slot& slot, const std::vector<Edit>& edits);

}  // namespace patchsieve
