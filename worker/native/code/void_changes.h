// Finds the patches whose changes to directives make no difference to what is compiled here.
#pragma once

#include "worker/native/code/code_map.h"

namespace patchsieve {

// A patch without its changes to directives.
struct Reduction {
  std::vector<Edit> edits;
  std::map<std::string, std::string> written, reduced;  // The files' texts with and without them.
  std::vector<size_t> units;                            // That read such a change.
};

// Nothing where there are no such changes. It runs no tool.
std::optional<Reduction> Reduce(const Baseline& baseline, const CodeMap& code,
                                const std::vector<Edit>& edits);

// Removes those for which the project's preprocessor gives some unit other code than for the patch.
void KeepFaithful(const PreparedProject& project, const CodeMap& code,
                  std::map<size_t, Reduction>& reductions);

// The same edits without their AddedDefaults. Nothing where they have none. It runs no tool.
std::optional<std::vector<Edit>> WithoutDefaults(const Baseline& baseline, const CodeMap& code,
                                                 std::vector<Edit> edits);

// Likewise, but only without those that change no unit's code. Such a macro has a name
// that is in use, and so could not be made private.
std::vector<Edit> WithoutVoidDefaults(const PreparedProject& project, const CodeMap& code,
                                      Slot& slot, std::vector<Edit> edits);

}  // namespace patchsieve
