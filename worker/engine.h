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

  // Builds the unpatched project as RunBuild does, and notes how.
  virtual Exit RecordBuild(Slot& slot, const Config& config, const Command& settings) = 0;

  // Settings for RunBuild that save time, and leave what is built and what fails to build alone.
  virtual Command QuickBuildSettings(const PreparedProject& project) const = 0;

  // Learns the code of the recorded build. Returns the files of the toolchain, which serve where
  // there is no access log.
  virtual std::set<fs::path> Analyze(SlotPool& pool, const Layers& built, const Config& config) = 0;

  // What Analyze has learned, for a later process of the same program.
  virtual std::string SaveAnalysis() const = 0;
  virtual void LoadAnalysis(std::string saved) = 0;

  // Each patch is in exactly one lane. The lanes run side by side.
  virtual std::vector<std::vector<size_t>> SplitIntoLanes(const PreparedProject& project,
                                                          const Shard& shard) const = 0;

  // Rejects the patches that do not compile, hands back those that it cannot take, and offers
  // builds of the rest to `run_tests`. Throws MachineError.
  virtual void Validate(const Lane& lane) const = 0;
};

}  // namespace patchsieve
