// Asks the project's compiler whether it takes a patch's new names, which a private name would hide
// from it: a keyword of its dialect does not compile, and a built-in function's name may not.
#pragma once

#include "sandbox/slot.h"
#include "schema/file_patch.h"

namespace patchsieve {

std::set<std::string> FindReservedNames(Slot& slot, CompileCommand command, const Config& config,
                                        const std::vector<const FilePatch*>& patches);

}  // namespace patchsieve
