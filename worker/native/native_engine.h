// The engine for C and C++.
#pragma once

#include "worker/engine.h"

namespace patchsieve {

std::unique_ptr<Engine> MakeNativeEngine();

}  // namespace patchsieve
