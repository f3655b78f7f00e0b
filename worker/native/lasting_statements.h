// An attribute or assembler text in a block can act on the rest of its unit. Clang finds those that
// do, so this serves only where it may miss one: in code that it cannot read or may read otherwise
// than the compiler, and on a declaration of an outer name, where it drops some that GCC takes.
#pragma once

#include "schema/file_patch.h"
#include "worker/native/code/macro_traits.h"

namespace patchsieve {

// Whether the patch adds or removes a statement, or adds a macro, that holds either.
bool MayChangeLastingStatement(const MacroTraits& macros, const FilePatch& parts);

}  // namespace patchsieve
