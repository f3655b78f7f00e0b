// A patch that drops the last use of a library, an archive's member, an inline function or a
// template's instance, or makes it dead code, takes that out of the program. A schema keeps it, and
// so cannot show the loss of what it does by itself, or gives to other units.
#pragma once

#include "worker/native/candidates.h"
#include "worker/native/link_order.h"

namespace patchsieve {

// Hands back the patches that might do so. Where a woven unit may hold such code, or the schema's
// links refer back to it, this builds the project with a trap for each changed or replaced body,
// which frees more than any patch can. It comes after the schema's build, which sheds the code that
// a build runs.
void ShedReleasers(const NativeProject& project, Candidates& candidates,
                   const std::vector<BackReference>& references);

}  // namespace patchsieve
