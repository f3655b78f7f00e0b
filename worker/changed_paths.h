// What a patch's build has changed in the project, read from the layers that it has left.
#pragma once

#include "worker/baseline.h"

namespace patchsieve {

// The files in the layers above the unpatched tree, with each folder that has other entries now.
// Nothing where that cannot be told, or where a path may lead elsewhere than it did.
std::optional<std::set<std::string>> ChangedPaths(const Baseline& baseline, const Layers& built);

}  // namespace patchsieve
