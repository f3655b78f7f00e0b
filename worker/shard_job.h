// One shard on one worker.
#pragma once

#include "worker/engine.h"

namespace patchsieve {

// Gives every patch of the shard an outcome, by the fastest route that is sure.
void ValidateShard(const PreparedProject& project, const Shard& shard, Reporter& reporter);

}  // namespace patchsieve
