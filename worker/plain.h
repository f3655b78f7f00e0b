// Plain validation: the patch alone, a build of its own, and each test in a fresh process.
#pragma once

#include "worker/engine.h"

namespace patchsieve {

// Without a builder it takes no shortcut of a build's. With one, it also skips the passing tests
// that use no changed file. Trouble with the machine comes back as Verdict::kError. The route is
// left to the caller.
Outcome ValidatePlainly(const PreparedProject& project, Slot& slot, const ShardPatch& patch,
                        const Techniques& techniques, OwnBuilder* builder, Reporter& reporter);

// Leaves the slot showing the unpatched project with these edits.
void EnterPatched(const PreparedProject& project, Slot& slot, const std::vector<Edit>& edits);

// After that, runs the project's build. See RunBuild.
Exit RunPatchedBuild(const PreparedProject& project, Slot& slot, const std::vector<Edit>& edits,
                     Command settings = {});

}  // namespace patchsieve
