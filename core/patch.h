// A patch as edits to the project's files, whichever form it came in.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/digest.h"

namespace patchsieve {

// Replaces `length` bytes at `offset` of one file with `text`.
struct Edit {
  enum class Kind : uint8_t { kChange, kCreate, kDelete };

  std::string path;  // From the project's root, normalized, with links resolved.
  Kind kind = Kind::kChange;
  size_t offset = 0;
  size_t length = 0;
  std::string text;  // For kCreate, the whole file.

  bool operator==(const Edit&) const = default;
};

struct Patch {
  // At most one for each file, sorted by path, each from MinimalEdit. So two patches that give
  // the same files have the same edits. Empty for a patch that changes nothing.
  std::vector<Edit> edits;
  // Why the patch does not fit the project's files; empty where it does.
  std::string misfit;
  std::vector<std::string> dropped;  // Protected files, whose edits were left out.
};

// The patches behind one line of the results.
struct PatchSet {
  std::string path;  // The input file, as the user named it.
  size_t line = 0;   // For JSON Lines, the record's line, from 1; otherwise 0.
  std::string name;  // The record's own name, such as `instance_id`, where it has one.
  std::vector<Patch> patches;
  std::string tool;  // What the record says has made it.
};

// The one edit that replaces `length` bytes at `offset` of `original` with `text`, after the
// longest common prefix of the two files and then their longest common suffix are left out.
// Nothing where the file stays as it is.
std::optional<Edit> MinimalEdit(std::string path, std::string_view original, size_t offset,
                                size_t length, std::string_view text);

// The file after the edit.
std::string Apply(const Edit& edit, std::string_view original);

// Names a patch by what it does to the files.
Digest IdOf(const std::vector<Edit>& edits);

}  // namespace patchsieve
