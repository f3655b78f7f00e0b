// Carries objects from one unpatched build to the next; see kept_object.h.
#pragma once

#include "sandbox/slot.h"

namespace patchsieve {

// Serves one build, in the view of Slot::EnterInPlace. While it lives, it holds a shared lock on
// the folder, which whoever removes objects must wait for.
class ObjectKeeper {
 public:
  // `settings` gets what the build needs beside the shim.
  ObjectKeeper(const Slot& slot, fs::path folder, Command& settings);

  // After a build that has succeeded. Keeps its new objects. Adds to its access log what the
  // compilations have looked for, and what those of the reused objects once used. False where it
  // has had neither kind.
  bool Finish(std::string& access_log) const;

 private:
  const Slot& slot_;
  const fs::path folder_;
  Fd lock_;
};

}  // namespace patchsieve
