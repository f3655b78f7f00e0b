// Maps a symbol that the schema's link misses back to the patches that brought it in.
#pragma once

#include <string>

#include "schema/file_patch.h"

namespace patchsieve {

// Whether the patch newly names the symbol, as a linker's message spells it. That is no proof: the
// compiler may drop the code, or choose another overload.
bool AddsMentionOfSymbol(size_t patch, const FilePatch& parts, const std::string& symbol);

}  // namespace patchsieve
