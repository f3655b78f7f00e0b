// Proposes a configuration for a project that has none.
#pragma once

#include <string>

#include "core/files.h"

namespace patchsieve {

// The text of a patchsieve.toml for a project with a known build system. It only reads
// files. Throws InputError, with a sample to start from, where it knows no such build.
std::string DetectConfig(const fs::path& project);

}  // namespace patchsieve
