// Takes the patches of one lane through the probe, the schema's build and the tests.
#pragma once

#include <functional>
#include <vector>

#include "worker/shard_job.h"

namespace patchsieve {

enum class LanePhase : uint8_t { kIsolation, kAnalysis, kSchemaBuild, kTests };

// Decides each patch, or leaves it for plain validation. Throws MachineError.
void ValidateLane(const PreparedProject& project, ShardOutcomes& outcomes,
                  const std::vector<size_t>& lane, const std::function<void(LanePhase)>& on_phase);

}  // namespace patchsieve
