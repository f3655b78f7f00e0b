// Copies of trees that keep modes and times, as incremental builds need.
#pragma once

#include <functional>

#include "project/snapshot.h"

namespace patchsieve {

// Makes `copy` equal to `source`, touching only what differs in type, mode, size or time.
// Returns whether anything did.
bool Mirror(const fs::path& source, const fs::path& copy);

// Writes one file of a snapshot to a new path, whose folder exists.
using FileSource = std::function<void(const SnapshotEntry&, const fs::path&)>;

// Lays the snapshot out in a new folder. Throws where a file no longer has its recorded content.
// Each of the threads calls `source`.
void Materialize(const Snapshot& snapshot, const FileSource& source, const fs::path& folder,
                 size_t threads = 1);

}  // namespace patchsieve
