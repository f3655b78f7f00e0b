// Hands back, before any probe, the patches whose text would mean something else in a schema.
#pragma once

#include "worker/native/candidates.h"

namespace patchsieve {

// A copy must leave the preprocessor as it was, must not show a private name, and must not depend
// on what the optimizer knows. Includes ScreenDefinitions and CompileWhatProbesMiss.
void Screen(const NativeProject& project, Candidates& candidates);

}  // namespace patchsieve
