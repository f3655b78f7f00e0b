// Reads SEARCH/REPLACE blocks, as Aider and Agentless ask models for them.
#pragma once

#include "intake/diff_parser.h"

namespace patchsieve {

bool HasSearchBlock(DiffLines lines);

// One FileDiff for each block, since each applies to the result of those before it. Throws Misfit
// for a block that is not whole.
std::vector<FileDiff> ParseSearchBlocks(DiffLines lines);

}  // namespace patchsieve
