// Most patches that do not compile use a name that is out of scope, and many use the same one. g++
// spends milliseconds on each such error, in search of a similar name.
#pragma once

#include "worker/native/candidates.h"

namespace patchsieve {

// Isolate, after AskClang. Where Clang misses one name in several patches of a function, the
// project's compiler is asked about the first of them. If it misses that name too, all are
// rejected.
void IsolateByWitnesses(const NativeProject& project, Candidates& candidates);

}  // namespace patchsieve
