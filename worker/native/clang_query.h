// Asks Clang how each patch's functions differ from the original ones.
#pragma once

#include <set>

#include "worker/native/candidates.h"

namespace patchsieve {

// A header's code is captured only if every translation unit reads it alike, and asking costs a
// parse each.
inline constexpr size_t kMostAskedUnits = 4;

// Fills in each part's `views`. Returns the patches that are likely to compile.
std::set<size_t> AskClang(const NativeProject& project, Candidates& candidates);

}  // namespace patchsieve
