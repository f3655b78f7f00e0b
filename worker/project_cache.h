// A worker's disk, within a budget: the files of snapshots by content, built baselines, and what
// later commits of a project can reuse. Safe for several threads.
#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <set>

#include "protocol/client.h"
#include "sandbox/mirror.h"
#include "worker/engine.h"

namespace patchsieve {

class ProjectCache {
 public:
  // A baseline's folder. While it is held, no other thread uses or removes it.
  using Hold = std::shared_ptr<const fs::path>;

  ProjectCache(fs::path folder, uint64_t budget_bytes);

  // Fetches the pieces that are missing, and returns where the snapshot's files then come from.
  FileSource Fetch(const Snapshot& snapshot, Client& client, const std::stop_token& stop);

  // Waits for the folder, which is then the most recently used.
  Hold Use(const Digest& baseline, const Digest& project);

  // A build can read its objects and have others kept, so each user has their own.
  ReuseFolders ReuseFor(const std::string& owner) const;

  // The projects whose baselines are here, up to the 256 that were used last.
  std::vector<Digest> Held() const;

  // For one of a benchmark's many commits, which is seldom needed again. Of earlier ones that are
  // not held, only the last `count` keep more than what is known of their tests.
  void KeepFewTrees(const Hold& made, size_t count);

  // Measures the new baseline, and removes what was least recently used until the budget holds.
  // Folders that are held stay, whatever their size. With many baselines, the other files are
  // measured less often.
  void Trim(const Hold& made);

 private:
  void ListHeld();

  fs::path folder_;
  uint64_t budget_bytes_;
  mutable std::mutex mutex_;
  std::mutex fetching_;
  std::condition_variable released_;
  std::set<fs::path> in_use_;
  std::vector<Digest> held_;  // The last used first.
  uint64_t room_bytes_ = 0;   // At the last measurement, less the baselines since.
  size_t unmeasured_trims_ = 0;
};

}  // namespace patchsieve
