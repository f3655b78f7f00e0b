// Reads patch files of every form, and places them in the project's files.
#pragma once

#include <string>
#include <vector>

#include "core/files.h"
#include "core/patch.h"

namespace patchsieve {

struct Intake {
  std::vector<PatchSet> sets;       // In the order of the arguments; a folder's by name.
  std::vector<std::string> errors;  // One for each unreadable file or record: where, and why.
};

// `arguments` are files, folders or globs. A file that is named twice is read once. Bad input
// never throws: it becomes an entry of `errors`, or a patch with a `misfit`.
Intake ReadPatches(const fs::path& project, const std::vector<std::string>& arguments);

// Reads one line of JSON Lines that came on standard input, whose path is "-".
Intake ReadPatchLine(const fs::path& project, std::string_view text, size_t line);

}  // namespace patchsieve
