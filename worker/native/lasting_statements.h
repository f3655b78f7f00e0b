// An attribute or assembler text in a block can act on the rest of its unit. Clang finds those that
// do, so this serves only for code that Clang cannot read, or may read otherwise than the compiler.
#pragma once

#include "schema/file_patch.h"
#include "worker/native/code/macro_traits.h"

namespace patchsieve {

// Whether the patch adds or removes a statement, or adds a macro, that holds either.
bool MayChangeLastingStatement(const MacroTraits& macros, const FilePatch& parts);

}  // namespace patchsieve
