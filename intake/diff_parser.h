// Reads diffs of every form, without looking at the project.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "intake/hunk.h"

namespace patchsieve {

struct FileDiff {
  enum class Kind : uint8_t { kChange, kCreate, kDelete, kRename, kCopy };

  Kind kind = Kind::kChange;
  // As the diff spells them, with any a/ and b/. Empty for /dev/null, or where there is no header.
  std::string old_name;
  std::string new_name;
  std::vector<Hunk> hunks;
};

// The files of every diff in `text`, which must outlive the result. Prose and Markdown fences are
// skipped, so the result is empty where there is no diff. Throws Misfit for what cannot be applied
// as text, such as a binary file.
std::vector<FileDiff> ParseDiff(std::string_view text);

}  // namespace patchsieve
