// Finds the patches whose changes to directives make no difference to what is compiled here.
#pragma once

#include "worker/native/code/code_map.h"

namespace patchsieve {

// The same edits without those changes, where the project's preprocessor gives each unit the same
// code for both. Nothing where it does not, or where there are no such changes.
std::optional<std::vector<Edit>> WithoutVoidChanges(const PreparedProject& project,
                                                    const CodeMap& code, Slot& slot,
                                                    const std::vector<Edit>& edits);

// Whether WithoutVoidDefaults is worth a slot.
bool MayAddDefaults(const std::vector<Edit>& edits);

// The same edits without those AddedDefaults that change no unit's code. Such a macro has a name
// that is in use, and so could not be made private.
std::vector<Edit> WithoutVoidDefaults(const PreparedProject& project, const CodeMap& code,
                                      Slot& slot, std::vector<Edit> edits);

}  // namespace patchsieve
