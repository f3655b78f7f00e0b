// Reads patch files of every form, and places them in the project's files.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "core/files.h"
#include "core/patch.h"
#include "intake/answers.h"

namespace patchsieve {

struct Intake {
  std::vector<PatchSet> sets;       // In the order of the arguments; a folder's by name.
  std::vector<std::string> errors;  // One for each unreadable file or record: where, and why.
};

struct IntakeOptions {
  // Edits to the files that match a glob, or are listed, are dropped.
  std::vector<std::string> protected_globs;
  std::set<std::string> protected_files;
  std::string replaces;  // The file for which whole sources stand; may be empty.
};

// See ForEachAnswer. Bad input never throws: it becomes an entry of `errors`, or a patch with a
// `misfit`. A file without any hunk becomes both.
Intake ReadPatches(const fs::path& project, const std::vector<std::string>& arguments,
                   const IntakeOptions& options = {});

// The same, for answers that have been read.
Intake PlaceAnswers(const fs::path& project, const std::vector<RawAnswer>& answers,
                    const IntakeOptions& options);

// Reads one line of JSON Lines that came on standard input, whose path is "-".
Intake ReadPatchLine(const fs::path& project, std::string_view text, size_t line,
                     const IntakeOptions& options);

// The patch of a file that holds exactly one, and that fits. Throws InputError.
Patch ReadOnePatch(const fs::path& project, const std::string& path, const IntakeOptions& options);

}  // namespace patchsieve
