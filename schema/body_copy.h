// Copies of a function's body that can stand side by side inside that function.
#pragma once

#include <string>

#include "schema/file_patch.h"

namespace patchsieve {

// The names that these tokens define or undefine.
std::set<std::string_view> MacrosChangedIn(const std::vector<Token>& tokens);

// The text around a copy. It opens a block and closes it again.
struct Wrapping {
  std::string before, after;
};

// Keeps the copy's labels and macro definitions to itself, and gives it its parameters' names.
Wrapping WrapCopy(const FunctionChange& change);

// The change that leaves the function as it is.
FunctionChange Unchanged(const SourceFile& file, const Function& function);

}  // namespace patchsieve
