// What an engine offers the scheduler: one build that holds many patches, and runs of tests on it.
// Patches are named by their index in the shard, and sites by their index in the build.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>

#include "core/job.h"
#include "suite/test_case.h"

namespace patchsieve {

// Where some patches differ from the original. It means the same in any build of the project.
struct SiteLocation {
  std::string path;
  uint64_t begin = 0, end = 0;
};

// The leader's changes at its one site, where they are few and hold no address.
struct Trace {
  uint64_t steps = 0, hash = 0;
};

// One test, for one class of patches.
struct ClassRequest {
  size_t test = 0;
  std::optional<size_t> leader;  // Its code runs for real. Without one, the original code leads.
  std::vector<size_t> followers;
  std::set<uint32_t> opaque_originals;  // Sites whose original code must not be captured.
  // Where present, the leader's trace is kept, and the run stops at the end of one of these.
  std::optional<std::vector<const KnownLeaf*>> known_leaves;
  double seconds = 0;  // The limit. Time spent capturing does not count.
  bool may_reuse_process = false;
  int64_t usual_rss_kb = 0;  // Of the run that the original code led.
  std::function<bool()> still_wanted = [] { return true; };
};

// The run died or stuck while this code was captured, and is void.
struct FailedCapture {
  uint32_t site = 0;
  std::optional<size_t> patch;  // Without one, it was the original code.
};

struct ClassRun {
  TestRun run;
  bool intact = false;    // Otherwise the program wrote over the record, and the rest is empty.
  bool doubtful = false;  // It failed here, and might not in a build of its own.
  bool needs_own_build = false;  // Likewise, and another run here would only waste its limit.
  bool reads_build = false;  // The test looks at files that only a shared build has in this form.
  // Each with a reason from core/reason.h where the patch left for another cause than its change.
  std::vector<std::pair<Departure, const char*>> departures;
  std::vector<uint32_t> reached;
  std::optional<FailedCapture> failed_capture;
  std::optional<Trace> trace;
  bool stopped = false;  // At a known leaf, whose result `run` holds.
};

class SharedBuild {
 public:
  struct Member {
    std::vector<uint32_t> sites;
    const char* why_alone = nullptr;  // Set where it cannot be captured.
    bool has_own_files = false;       // So it leads a run of each test, reached or not.
    // It is plausible only once CompilesAlone agrees.
    bool needs_compile_check = false;
    std::string fingerprint;  // Unless it is empty, patches that share it are the same code.
    std::string warning;      // For its Outcome.
  };

  struct Contents {
    std::map<size_t, Member> patches;
    std::vector<SiteLocation> sites;
    std::set<std::string> files;
    // Set where a timeout without a proof needs a build of its own: about how long that takes.
    std::optional<double> own_build_seconds;
  };

  virtual ~SharedBuild() = default;

  virtual const Contents& contents() const = 0;

  // Whether the baseline shows that the test cannot reach the patch.
  virtual bool Misses(size_t /*test*/, size_t /*patch*/) const { return false; }

  // These may be called for several slots at once. They throw MachineError.
  virtual ClassRun Run(Slot& slot, const ClassRequest& request) const = 0;
  virtual bool CompilesAlone(Slot& slot, size_t patch) const = 0;
};

}  // namespace patchsieve
