// For a bug whose tests compile only with the known fix. The fixed project then serves as the
// baseline, and each patch becomes the edits that lead from there to the same files.
#pragma once

#include <map>
#include <optional>

#include "core/job.h"
#include "project/project.h"
#include "sandbox/mirror.h"

namespace patchsieve {

class FixedProject {
 public:
  // `source` gives the files of `buggy`, which must have a reference.
  FixedProject(const Project& buggy, const FileSource& source);

  const Project& project() const { return project_; }
  FileSource SourceOver(FileSource buggy_source) const;
  Shard Rebased(Shard shard) const;

 private:
  using Content = std::optional<std::string>;  // Nothing where there is no such file.

  struct Versions {
    Content buggy, fixed;
  };

  Project project_;
  std::map<std::string, Versions> files_;  // Those that the fix changes.
};

}  // namespace patchsieve
