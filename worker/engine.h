// All that a worker needs to know of a language. Scheduling, priority, limits, reuse and plain
// validation are the worker's, and the same for every engine.
#pragma once

#include <functional>
#include <memory>

#include "worker/prepared_project.h"
#include "worker/shard_outcomes.h"
#include "worker/shared_build.h"

namespace patchsieve {

enum class LanePhase : uint8_t { kIsolation, kAnalysis, kSchemaBuild, kTests };

// Patches of a shard that may share a build.
struct Lane {
  const PreparedProject& project;
  ShardOutcomes& outcomes;
  std::vector<size_t> patches;
  std::function<void(LanePhase)> enter;
  std::function<void(const SharedBuild&)> run_tests;  // May be called from several threads.
};

// Where a worker keeps what later commits of a project can reuse.
struct ReuseFolders {
  fs::path analyses;  // Files that may be removed at any time.
  fs::path objects;   // Likewise, but not while a shared lock is held on this folder.
};

// Where and how one project's baseline is made.
struct BaselineSite {
  fs::path folder;
  const Config& config;
  Engine& engine;
  SlotPool& pool;
  ReuseFolders reuse;
  std::function<void(const std::string&)> on_phase;
  std::vector<Edit> reference;   // The known fix; may be empty.
  bool holds_reference = false;  // The project has it already; see FixedProject.

  fs::path tree() const { return folder / "tree"; }
};

// Builds patches singly, with the result of the project's own build. Safe for several threads.
class OwnBuilder {
 public:
  virtual ~OwnBuilder() = default;

  // Build will be called for it.
  virtual void Expect(const ShardPatch& patch) = 0;

  // Leaves the slot showing the patch's build, on layers that last as long as this object.
  virtual Exit Build(Slot& slot, const ShardPatch& patch) = 0;
};

// One object serves one project.
class Engine {
 public:
  virtual ~Engine() = default;

  // The environment's variables that steer this language's tools.
  virtual std::vector<std::string> ToolVariables() const = 0;

  // The first line of a failed build that says what is wrong, or empty.
  virtual std::string FirstError(std::string_view output) const = 0;

  // Where the snapshot holds what an earlier build made, makes the next build repeat that work.
  // Returns whether it did.
  virtual bool OutdateProducts(const Snapshot& snapshot, const fs::path& tree) const = 0;

  // Builds the unpatched project as RunBuild does, and notes how. The slot shows the site's tree in
  // place, with the objects as its shared folder. The pool's other slots may start on the analysis.
  virtual Exit RecordBuild(const BaselineSite& site, Slot& slot, const Command& settings) = 0;

  virtual std::unique_ptr<OwnBuilder> MakeOwnBuilder(const PreparedProject& project,
                                                     Reporter& reporter) const = 0;

  // Learns all the code of the recorded build. Returns the files of the toolchain, which serve
  // where there is no access log.
  virtual std::set<fs::path> Analyze(const BaselineSite& site) = 0;
  // Learns as much of it as the shard needs. Returns whether that was more than it knew.
  virtual bool AnalyzeFor(const BaselineSite& site, const Baseline& baseline,
                          const Shard& shard) = 0;
  virtual bool HasAnalysis() const = 0;
  // Whether the checks of a schema for this shard would cost several builds of their own.
  virtual bool HasDearChecks(const Shard& /*shard*/) const { return false; }

  // The record and the analysis, if any, for a later process of the same program.
  virtual std::string Save() const = 0;
  virtual void Load(std::string saved) = 0;

  // These need the shard's analysis. Each patch is in exactly one lane. The lanes run side by side.
  virtual std::vector<std::vector<size_t>> SplitIntoLanes(const PreparedProject& project,
                                                          const Shard& shard) const = 0;

  // Equal for patches that agree on what keeps them out of the project's shared builds, so that
  // each could be woven into the project with another of them applied. Empty for no such patch.
  virtual std::string GroupOf(const PreparedProject& project, const ShardPatch& patch) const = 0;

  // An engine for the site's tree: a copy of the project, patched and built again by the same
  // steps.
  virtual std::unique_ptr<Engine> AnalyzeCopy(const BaselineSite& site) const = 0;

  // Rejects the patches that do not compile, hands back those that it cannot take, and offers
  // builds of the rest to `run_tests`. Throws MachineError.
  virtual void Validate(const Lane& lane) const = 0;
};

}  // namespace patchsieve
