// Whether a shared build, with no patch switched on, is the program that the baseline ran.
#pragma once

#include "worker/engine.h"

namespace patchsieve {

// `root` is the result of `request`, which the original code led. That two runs both fail shows
// nothing: they must end the same way, with the same output where that is stable, in a like time.
// It may run the test again, on either build.
bool MatchesBaseline(const PreparedProject& project, const SharedBuild& build, Slot& slot,
                     const ClassRequest& request, const ClassRun& root);

}  // namespace patchsieve
