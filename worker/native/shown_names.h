// Finds where a private name would be more than a name: in a string, a new word or an attribute.
#pragma once

#include "schema/file_patch.h"
#include "worker/native/code/macro_traits.h"

namespace patchsieve {

// `macros` are those of a unit that reads the file, with the includes that the patch adds.
bool MayShowPrivateName(const MacroTraits& macros, const FilePatch& parts);

}  // namespace patchsieve
