// Finds which of a project's binaries need which of its shared libraries, and for what.
#pragma once

#include "core/files.h"
#include "instrument/linkage.h"

namespace patchsieve {

// Only for libraries with initializers or finalizers. Binaries outside the tree are left out.
std::vector<LibraryTie> FindLibraryTies(const fs::path& tree,
                                        const std::vector<std::string>& binaries);

}  // namespace patchsieve
