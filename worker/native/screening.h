// Hands back, before any probe, the patches whose text would mean something else in a schema.
#pragma once

#include "worker/native/candidates.h"

namespace patchsieve {

// A helper is woven under a private name, so its own name must mean nothing to any other code. Nor
// may a patch depend on what the optimizer knows.
void Screen(const NativeProject& project, Candidates& candidates);

}  // namespace patchsieve
