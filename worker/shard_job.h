// One shard on one worker.
#pragma once

#include "worker/engine.h"

namespace patchsieve {

// A reason from core/reason.h where each patch is to get a build of its own. Otherwise null.
const char* WhyNoSchema(const PreparedProject& project, const Shard& shard, bool among_many);

// Gives every patch of the shard an outcome, by the fastest route that is sure. Without a
// `plain_reason`, the engine must have its analysis.
void ValidateShard(const PreparedProject& project, const BaselineSite& site, const Shard& shard,
                   const char* plain_reason, Reporter& reporter);

}  // namespace patchsieve
