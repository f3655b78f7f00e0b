// Many patches serve another platform: they change an #if, or what stands under one, to no effect
// here. This proposes the patch without such changes. Only the preprocessor can confirm it.
#pragma once

#include <string>
#include <vector>

#include "instrument/analysis.h"

namespace patchsieve {

// The patched text, with the original's directives between declarations, and with the original's
// declarations under an #if, unless they hold one of its compiled `functions`.
std::string WithoutDirectiveChanges(std::string_view original, std::string_view patched,
                                    const std::vector<Function>& functions, bool is_cxx);

// Each `#ifndef X`, `#define X`, `#endif` that only the patched text has. Where X is defined
// already, it does nothing.
std::vector<Span> AddedDefaults(std::string_view original, std::string_view patched);

}  // namespace patchsieve
