// What a schema's build has done with the files that patches change or create.
#pragma once

#include "sandbox/access_log.h"
#include "worker/native/candidates.h"
#include "worker/native/code/project_build.h"

namespace patchsieve {

// The candidates' new files, or the new folders that hold them.
std::vector<std::string> CreatedPaths(const NativeProject& project, const Candidates& candidates);

// The woven files that something other than their compilers has read, and the idle files that
// anything has used. What a generator, a checker or a precompiled header makes of them is no
// patch's.
std::set<std::string> FilesUsedByBuild(const NativeProject& project, const Candidates& candidates,
                                       const Build& build, const AccessLog& log,
                                       const fs::path& root);

// Whether a tool has listed the symbols that an object refers to.
bool ListsReferences(const AccessLog& log);

// Equal for the same compilation, but for the flags that the shim adds.
std::string IdentityOf(CompileCommand command);

}  // namespace patchsieve
