// A scratch folder in which one project after another is laid out, to be read and sent.
#pragma once

#include <set>

#include "project/snapshot.h"

namespace patchsieve {

// The user's repositories and folders are only read. All of these throw InputError.
class Checkout {
 public:
  // From one commit of a repository to the next, only the files that differ are written. Returns
  // the commit's full name, and adds the submodules that the repository does not have at hand.
  std::string LayOutCommit(const fs::path& repository, const std::string& commit,
                           std::vector<std::string>& missing_submodules);

  void LayOutCopy(const fs::path& root, const Snapshot& snapshot);

  // Returns the files that it has changed, added or removed.
  std::set<std::string> ApplyTestPatch(const std::string& path);

  // Its times do not depend on when it is taken, so that the same command finds its campaign again.
  Snapshot TakeSnapshot(const std::vector<std::string>& excluded);

  fs::path folder() const { return scratch_.path() / "tree"; }

 private:
  void Clear();
  void ReadTree(const fs::path& repository, const std::string& commit, const std::string& place,
                std::vector<std::string>& missing_submodules);

  TempFolder scratch_;
  fs::path repository_;  // Empty where the folder is not as git has left it.
  KnownFiles known_;
  std::set<std::string> patched_;
  std::vector<std::string> untracked_;
};

}  // namespace patchsieve
