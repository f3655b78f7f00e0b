// Traces the symbols that a schema's link misses, or that its build looks at, to their patches.
#pragma once

#include <functional>

#include "worker/native/candidates.h"

namespace patchsieve {

// Functions that patches call, and that nothing declares or defines. They would most likely fail
// the first build at its very end.
std::set<std::string> UnknownCallees(const NativeProject& project, const Candidates& candidates);

// What came of a build with just one patch woven in.
struct LoneBuild {
  bool succeeded = false;
  bool has_new_reader = false;  // A generator may supply a symbol from a patch's real text.
  std::set<std::string> undefined;
};

// A patch is uncompilable where `build_with` shows that its call leaves the symbol undefined. Other
// patches that bring the name in fall back.
void ShedCallers(Candidates& candidates, const std::set<std::string>& undefined,
                 const std::function<LoneBuild(size_t patch)>& build_with);

// For a symbol that no link has missed, such as one of a shared library.
void ShedMentioners(Candidates& candidates, const std::string& symbol);

// A schema still has each reference that a patch removes.
void ShedDroppersOfReferences(Candidates& candidates);

}  // namespace patchsieve
