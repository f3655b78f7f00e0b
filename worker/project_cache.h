// A worker's disk: the files of snapshots by content, and built baselines, within a budget.
#pragma once

#include "protocol/client.h"
#include "sandbox/mirror.h"

namespace patchsieve {

class ProjectCache {
 public:
  ProjectCache(fs::path folder, uint64_t budget_bytes);

  // Fetches the pieces that are missing, and returns where the snapshot's files then come from.
  FileSource Fetch(const Snapshot& snapshot, Client& client, const std::stop_token& stop);

  // The folder for a baseline, now the most recently used.
  fs::path Use(const Digest& baseline, const Digest& project);

  // The projects whose baselines are here.
  std::vector<Digest> Held() const;

  // Measures the new baseline, and removes the least recently used ones and pieces until the
  // budget holds. The one in use stays, whatever its size.
  void Trim(const fs::path& in_use);

 private:
  fs::path folder_;
  uint64_t budget_bytes_;
};

}  // namespace patchsieve
