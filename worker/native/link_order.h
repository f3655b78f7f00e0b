// A linker takes from a library only what is wanted by then. So an input that needs a library
// before it links only while earlier code uses the same. In a schema, the original or another patch
// may be that code.
#pragma once

#include "worker/native/code/project_build.h"
#include "worker/native/native_project.h"

namespace patchsieve {

struct BackReference {
  fs::path program, library;  // Absolute, as the build sees them.
  std::string symbol;         // Empty where a file's symbols are not known.
};

// Those in the code that these links took in. The slot shows the finished build.
std::vector<BackReference> FindBackReferences(const NativeProject& project, Slot& slot,
                                              const std::set<LinkCall>& links);

// Whether the build in the slot has taken each symbol, or its whole library.
bool MeetsAll(const Slot& slot, const std::vector<BackReference>& references);

}  // namespace patchsieve
