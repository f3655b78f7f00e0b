// Decides from Clang's answers where each patch is woven, and what of it can be captured.
#pragma once

#include "worker/native/candidates.h"

namespace patchsieve {

// Fills in each part's placements, after AskClang. Where Clang cannot tell, a patch gets a copy of
// the whole body, which needs no analysis to be right.
void PlaceAll(const NativeProject& project, Candidates& candidates);

}  // namespace patchsieve
