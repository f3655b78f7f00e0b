// What the declarations that an added #include brings can do to code that compiles without them.
#pragma once

#include "worker/native/code/preprocessed.h"
#include "worker/native/include_effects.h"

namespace patchsieve {

// Fills in all of the effects but those of macros.
void CompareDeclarations(const Preprocessed& without, const Preprocessed& with, bool is_cxx,
                         IncludeEffects& effects);

}  // namespace patchsieve
