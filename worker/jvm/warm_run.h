// One run of a test class in a slot's warm JVM; see helper/patchsieve/run.
#pragma once

#include "core/campaign.h"
#include "worker/jvm/compilation.h"

namespace patchsieve {

// The compiled patches that share a build.
struct Variants {
  std::string name = RandomName();
  std::map<size_t, CompiledPatch> patches;
  std::vector<std::string> sites;
  SharedBuild::Contents contents;
  std::map<std::string, std::string> class_paths;  // Of each class that some patch changes.
};

struct WarmLimits {
  double patience = 0;    // In seconds. After it, a run that waits for one patch is stopped.
  double cold_start = 0;  // What a JVM's first run may take beyond that.
  double own_run = 0;     // What a follower's own run would take, and so its capture may.
};

struct WarmRun {
  // See Run.java.
  enum class End : uint8_t { kPassed, kFailed, kStopped, kTimedOut };

  End end = End::kStopped;
  bool is_doubtful = true;  // Only a fresh JVM can tell the result.
  bool is_aborted = false;
  ClassRun result;
};

WarmRun RunWarm(Slot& slot, const PreparedProject& project, const Variants& variants,
                const ClassRequest& request, const WarmLimits& limits);

}  // namespace patchsieve
