// GCC looks for misleading indentation only in a file without #line, and so never in a probe.
#pragma once

#include "worker/native/candidates.h"

namespace patchsieve {

// Where warnings are errors, asks GCC again without those directives, and rejects what it then
// finds. The candidates must have passed the probe.
void CheckIndentation(const NativeProject& project, Candidates& candidates);

}  // namespace patchsieve
