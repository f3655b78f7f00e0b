// A project's files at one moment, named by their content.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/patch.h"

namespace patchsieve {

struct SnapshotEntry {
  enum class Kind : uint8_t { kFile, kFolder, kLink };

  std::string path;  // From the root.
  Kind kind = Kind::kFile;
  uint32_t mode = 0;
  int64_t modified_ns = 0;  // Builds need it, but it is no part of the digest.
  uint64_t size = 0;
  std::string content;         // A file's digest, or a link's target.
  std::vector<Digest> pieces;  // For a file over kPieceBytes; any other is its own one piece.

  std::vector<Digest> Pieces() const;
};

// Files travel and are stored in pieces, each named by its content.
inline constexpr size_t kPieceBytes = 4 << 20;

std::string ReadPiece(const fs::path& file, size_t index);

// Sorted by path, so that a folder precedes what it holds.
using Snapshot = std::vector<SnapshotEntry>;

// Files that earlier snapshots of one folder have read, each with the time of its last change.
using KnownFiles = std::map<std::string, std::pair<int64_t, SnapshotEntry>>;

// Leaves out .git, the configuration, sockets and devices, paths that match `globs`, and the
// absolute paths in `outputs`.
Snapshot TakeSnapshot(const fs::path& root, const std::vector<std::string>& globs,
                      const std::vector<fs::path>& outputs, KnownFiles* known = nullptr);

Digest DigestOf(const Snapshot& snapshot);

// Null where there is no such entry.
const SnapshotEntry* FindEntry(const Snapshot& snapshot, const std::string& path);

// These throw InputError for anything that could lead a write out of the project's folder.
void CheckSnapshot(const Snapshot& snapshot);
void CheckEdit(const Snapshot& snapshot, const Edit& edit);

}  // namespace patchsieve
