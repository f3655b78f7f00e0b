// Reads the form from "*** Begin Patch" to "*** End Patch", which OpenAI's apply_patch takes.
#pragma once

#include "intake/diff_parser.h"

namespace patchsieve {

bool HasStarredPatch(DiffLines lines);

// Throws Misfit for a patch that is cut short, or has a line that the form does not allow.
std::vector<FileDiff> ParseStarredPatch(DiffLines lines);

}  // namespace patchsieve
