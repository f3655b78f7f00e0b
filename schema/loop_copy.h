// Sites can slow a tight loop down many times over. So a schema also holds such a loop without
// them: as it was, and as each of a few patches leaves it.
#pragma once

#include <optional>
#include <vector>

#include "schema/file_patch.h"

namespace patchsieve {

// The function's tight loops that can stand twice in it, as whole statements, by file offsets.
std::vector<Span> CopyableLoops(const SourceFile& file, const Function& function);

// Where that loop stands in the patched body. Nothing unless it can be copied too, and the rest of
// the body is unchanged.
std::optional<Span> PatchedLoop(const SourceFile& file, const FunctionChange& change, Span loop);

}  // namespace patchsieve
