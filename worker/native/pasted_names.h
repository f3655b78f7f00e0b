// Finds the names that ## puts together, since renaming reaches only the spellings that a text
// shows. The project's preprocessor reads the unit with those renamed, and the names poisoned.
#pragma once

#include "schema/file_patch.h"
#include "worker/native/code/macro_traits.h"

namespace patchsieve {

// Whether its code has a ##, or a macro with one.
bool Pastes(const FilePatch& parts, const MacroTraits& traits);

// Those of the patches' names that their code or the unit's pastes, or that other files spell.
// The patches must add the same includes. The slot is left with other texts in their files.
std::set<std::string> FindPastedNames(Slot& slot, CompileCommand command, const Config& config,
                                      const MacroTraits& traits,
                                      const std::vector<const FilePatch*>& patches);

}  // namespace patchsieve
