// Sends a coordinator the files that it lacks.
#pragma once

#include <functional>
#include <unordered_set>

#include "client/connection.h"

namespace patchsieve {

// Requests stay near this size.
inline constexpr size_t kBatchBytes = 4 << 20;

class Uploader {
 public:
  explicit Uploader(Connection& connection) : connection_(connection) {}

  // `folder` holds the snapshot's files.
  void Upload(
      const fs::path& folder, const Snapshot& snapshot,
      const std::function<bool(const SnapshotEntry&)>& wanted = [](auto&) { return true; });

  // Stores the project, without its files. Returns its key.
  Digest Put(const Project& project);

 private:
  Connection& connection_;
  std::unordered_set<Digest> offered_;
};

}  // namespace patchsieve
