// Asks Clang how each patch's functions differ from the original ones.
#pragma once

#include <set>

#include "worker/native/candidates.h"

namespace patchsieve {

// A header's code is captured only if every translation unit reads it alike, and comparing costs
// time for each.
inline constexpr size_t kMostAskedUnits = 4;

// Fills in each part's `views`, and drops the patches that could reach the others. Returns those
// that are likely to compile.
std::set<size_t> AskClang(const NativeProject& project, Candidates& candidates);

}  // namespace patchsieve
