// A site in a function keeps an optimizer from turning its recursion into a loop. That decides a
// test where a patch recurses without end, or very deeply.
#pragma once

#include "schema/file_patch.h"

namespace patchsieve {

bool AddsTailRecursion(const SourceFile& file, const FunctionChange& change);

// Moves the patched body of a C function into a helper, which has no site and calls only itself.
// The body must not ask for its function's name. False where nothing was done.
bool MoveBodyToHelper(FilePatch& parts, FunctionChange& change, size_t patch);

}  // namespace patchsieve
