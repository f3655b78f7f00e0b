// Execution scheduling: each test runs once for each class of patches that behave alike.
#pragma once

#include "worker/engine.h"

namespace patchsieve {

// Decides every patch of the build on all slots, or sends it to plain validation.
//
// Each test's tree starts with a run that the original code leads. That run also checks that the
// schema, with no patch switched on, behaves as the baseline did.
void RunSchedule(const PreparedProject& project, const SharedBuild& build, ShardOutcomes& outcomes);

}  // namespace patchsieve
