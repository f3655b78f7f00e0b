// Makes sure that what a patch adds or replaces between functions reaches no other patch, and means
// under its private name what it would mean alone.
#pragma once

#include "worker/native/candidates.h"

namespace patchsieve {

// Also drops the includes that bring nothing, and fills in what each part knows of its includes.
void ScreenDefinitions(const NativeProject& project, Candidates& candidates);

}  // namespace patchsieve
