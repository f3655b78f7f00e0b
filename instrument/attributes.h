// Which attributes of a prototype bear on the warnings in its function's body.
#pragma once

#include <set>
#include <span>
#include <string>

#include "instrument/lexer.h"

namespace patchsieve {

// False for an unknown one. The name may have underscores around it.
bool LeavesBodyAlone(std::string_view attribute);

// The words of each declaration that has another attribute and no body. The tokens are
// preprocessed.
std::set<std::string> AnnotatedNames(std::span<const Token> tokens);

}  // namespace patchsieve
