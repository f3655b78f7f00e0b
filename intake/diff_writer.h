// Shows edits as diffs.
#pragma once

#include <string>
#include <string_view>

#include "core/patch.h"

namespace patchsieve {

// A unified diff with a/ and b/ paths and `context` lines around each hunk. With three lines of
// context, `git apply` and `patch -p1` take it.
std::string UnifiedDiff(const Edit& edit, std::string_view original, size_t context);

}  // namespace patchsieve
