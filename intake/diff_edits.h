// Turns a parsed diff into edits of the project's files.
#pragma once

#include <vector>

#include "core/patch.h"
#include "intake/diff_parser.h"
#include "intake/source_files.h"

namespace patchsieve {

// A file that the diff names again is patched again, as in a
// series of commits. Throws Misfit unless every part fits.
Patch PlaceDiff(const std::vector<FileDiff>& diff, SourceFiles& sources);

}  // namespace patchsieve
