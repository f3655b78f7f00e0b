// The unpatched files of a campaign's projects, as the coordinator holds them.
#pragma once

#include <map>

#include "client/connection.h"

namespace patchsieve {

// Projects are named by their keys. Only the last file's text is kept.
class ProjectFiles {
 public:
  explicit ProjectFiles(Connection& connection) : connection_(connection) {}

  const Project& ProjectOf(const Digest& key);

  // The patch as a unified diff.
  std::string DiffOf(const Digest& key, const Patch& patch, size_t context);

  // Where the edit begins, from 1. It is 0 where the coordinator lacks the file, as after a `run`
  // that was killed while it stored its patches.
  uint32_t LineOf(const Digest& key, const Edit& edit);

 private:
  using File = std::pair<Digest, std::string>;

  const std::string& TextOf(const File& file);

  Connection& connection_;
  Digest project_key_;
  Project project_;
  File last_file_;
  std::string last_text_;
  std::map<File, std::vector<uint32_t>> line_starts_;
};

}  // namespace patchsieve
