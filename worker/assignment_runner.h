// Carries out one assignment: prepares the project, and validates the shard.
#pragma once

#include <memory>
#include <optional>

#include "worker/fixed_project.h"
#include "worker/project_cache.h"
#include "worker/shard_job.h"
#include "worker/worker.h"

namespace patchsieve {

// Keeps the last project loaded, since the next shard is usually of the same one.
class AssignmentRunner {
 public:
  // Runners that work side by side have different numbers.
  AssignmentRunner(const WorkerOptions& options, Machine machine, ProjectCache& cache,
                   size_t number);

  // Throws InputError or BaselineError where this worker cannot serve the project, and
  // Interrupted once `stop` is requested.
  BaselineSummary Run(const message::Assignment& assignment, Reporter& reporter,
                      const std::stop_token& stop);

 private:
  struct Loaded {
    Digest key;
    Project project;
    Config config;
    std::unique_ptr<Engine> engine;
    std::optional<Baseline> baseline;
    std::optional<TestOrder> order;
    std::optional<FixedProject> fixed;

    const Project& built() const { return fixed ? fixed->project() : project; }
  };

  void Load(const Digest& key, const std::stop_token& stop);
  BaselineSummary RunLoaded(const message::Assignment& assignment, Reporter& reporter,
                            const std::stop_token& stop);
  FileSource SourceOfFiles(const std::stop_token& stop);
  void Prepare(const ProjectCache::Hold& folder, const BaselineSite& site);

  const WorkerOptions& options_;
  Machine machine_;
  Client client_;
  ProjectCache& cache_;
  fs::path scratch_;
  std::unique_ptr<Loaded> loaded_;
};

}  // namespace patchsieve
