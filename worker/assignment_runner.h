// Carries out one assignment: prepares the project, and validates the shard.
#pragma once

#include <memory>
#include <optional>

#include "worker/project_cache.h"
#include "worker/shard_job.h"
#include "worker/worker.h"

namespace patchsieve {

// Keeps the last project loaded, since the next shard is usually of the same one.
class AssignmentRunner {
 public:
  AssignmentRunner(const WorkerOptions& options, Machine machine);

  // Throws InputError or BaselineError where this worker cannot serve the project, and
  // Interrupted once `stop` is requested.
  BaselineSummary Run(const message::Assignment& assignment, Reporter& reporter,
                      const std::stop_token& stop);

  std::vector<Digest> Held() const { return cache_.Held(); }

 private:
  struct Loaded {
    Digest key;
    Project project;
    Config config;
    std::unique_ptr<Engine> engine;
    std::optional<Baseline> baseline;
    std::optional<TestOrder> order;
  };

  void Load(const Digest& key, const std::stop_token& stop);
  void Prepare(SlotPool& pool, Reporter& reporter);

  const WorkerOptions& options_;
  Machine machine_;
  Client client_;
  ProjectCache cache_;
  std::unique_ptr<Loaded> loaded_;
};

}  // namespace patchsieve
