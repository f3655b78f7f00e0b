// The engine for Java.
#pragma once

#include "worker/engine.h"

namespace patchsieve {

// Whether its tests are Java classes, or it has Java sources and none in C or C++.
bool IsJvmProject(const Project& project, const Config& config);

std::unique_ptr<Engine> MakeJvmEngine();

}  // namespace patchsieve
