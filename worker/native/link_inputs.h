// The files that a linker's command names, in its order.
#pragma once

#include "worker/native/code/project_build.h"

namespace patchsieve {

struct LinkInput {
  fs::path path;  // Absolute, as the build sees it. The file may be gone.
  bool is_shared = false;
  bool is_on_demand = false;  // An archive's members or a library, taken only where wanted.
  int group = 0;              // Unless 0, the inputs with this number may need each other.
};

struct LinkInputs {
  fs::path output;
  std::vector<LinkInput> files;  // Libraries are looked up, and their scripts replaced.
};

LinkInputs InputsOf(const Slot& slot, const LinkCall& link);

}  // namespace patchsieve
