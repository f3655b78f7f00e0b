// The way of a lane's patches, from their text to the tests on a schema.
#pragma once

#include "worker/native/native_project.h"

namespace patchsieve {

// See Engine::Validate.
void ValidateLane(const NativeProject& project, const Lane& lane);

}  // namespace patchsieve
