// Execution scheduling: each test runs once for each class of patches that behave alike.
#pragma once

#include "worker/native/schema_build.h"

namespace patchsieve {

// Decides every remaining candidate on all slots, or sends it to plain validation.
//
// Each test's tree starts with a run that the original code leads. That run also checks that the
// schema, with no patch switched on, behaves as the baseline did.
void RunSchedule(const PreparedProject& project, const BuiltSchema& built, Candidates& candidates);

}  // namespace patchsieve
