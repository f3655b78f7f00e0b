// One run of one test on the schema, for one class of patches.
#pragma once

#include <functional>

#include "worker/native/control_block.h"
#include "worker/native/schema_build.h"

namespace patchsieve {

struct ClassRequest {
  size_t test = 0;
  RunPlan plan;
  double seconds = 0;
  bool fork = false;
  std::function<bool()> still_wanted = [] { return true; };
};

struct ClassRun {
  TestRun run;
  RunRecord record;
  bool doubtful = false;  // It crashed here, and might not in a build of its own.
};

// Time spent capturing does not count against the limit, and a capture that is stuck ends the run.
ClassRun RunClass(const PreparedProject& project, const BuiltSchema& built, Slot& slot,
                  ClassRequest request);

}  // namespace patchsieve
