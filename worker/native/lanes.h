// Splits a large shard into lanes. Each gets a schema of its own, so that the compiler, which
// works on one core, runs on several.
#pragma once

#include <vector>

#include "worker/native/native_project.h"

namespace patchsieve {

// Each patch is in exactly one lane, by its index. The patches of one line stay together, since
// only they can share runs, unless they alone would fill a lane.
std::vector<std::vector<size_t>> SplitIntoLanes(const NativeProject& project, const Shard& shard);

}  // namespace patchsieve
