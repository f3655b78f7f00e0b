// Asks Clang how each patch's functions differ from the original ones.
#pragma once

#include <set>

#include "worker/native/candidates.h"

namespace patchsieve {

// Fills in each part's `views` and `clashes`. Returns the patches that are likely to compile.
std::set<size_t> AskClang(const NativeProject& project, Candidates& candidates);

}  // namespace patchsieve
