// Traces the symbols that a schema's link misses, or that its build looks at, to their patches.
#pragma once

#include "worker/native/candidates.h"

namespace patchsieve {

// Functions that patches call, and that nothing declares or defines. They would most likely fail
// the first build at its very end.
std::set<std::string> UnknownCallees(const NativeProject& project, const Candidates& candidates);

// The patches to optimized code whose units use a symbol that no object or library is seen to have.
// Whether such a unit links may depend on what its optimizer inlines and folds.
std::set<size_t> PatchesBesideMissingSymbols(const NativeProject& project,
                                             const Candidates& candidates);

// The patches that newly name one of the symbols.
std::set<size_t> Mentioners(const Candidates& candidates, const std::set<std::string>& symbols);

// Builds each one's real text, and drops those for which that fails.
void RejectUnlinkable(const NativeProject& project, Candidates& candidates,
                      const std::set<size_t>& patches);

// A schema still has each reference that a patch removes.
void ShedDroppersOfReferences(Candidates& candidates);

}  // namespace patchsieve
