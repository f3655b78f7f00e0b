// Finds the uncompilable patches with a few shared compilations by the project's own compiler.
#pragma once

#include "worker/native/candidates.h"

namespace patchsieve {

// Rejects what the compiler rejects, and sends to plain validation what stays unclear.
//
// A compiler reports some errors only once, so one patch can hide another's. Where the schema's
// build would miss those, or with `until_clean`, the survivors are probed again.
void Isolate(const NativeProject& project, Candidates& candidates, bool until_clean = false);

}  // namespace patchsieve
