// Patches that give new code for a function, for some lines or for a whole file.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/patch.h"
#include "intake/function_finder.h"

namespace patchsieve {

// Each returns the edit of `file`, which is at `path`, or nothing where it stays the same. The new
// text may be in a Markdown fence. Each throws Misfit where the place is missing or ambiguous.

// `code` replaces one of `definitions`, which are those of `function` in `file`. It may hold other
// declarations too.
std::optional<Edit> ReplaceFunction(const std::string& path, std::string_view file,
                                    std::string_view function,
                                    const std::vector<FunctionDefinition>& definitions,
                                    std::string_view code);

// Lines count from 1, and `last` is included. Empty code removes them.
std::optional<Edit> ReplaceLines(const std::string& path, std::string_view file, size_t first,
                                 size_t last, std::string_view code);

// `file` is null where the project has none at `path`.
std::optional<Edit> ReplaceContent(const std::string& path, const std::string* file,
                                   std::string_view content);

}  // namespace patchsieve
