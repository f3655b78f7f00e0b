#include "worker/assignment_runner.h"

namespace patchsieve {

AssignmentRunner::AssignmentRunner(const WorkerOptions& options, Machine machine)
    : options_(options),
      machine_(std::move(machine)),
      client_(options.ticket),
      cache_(options.state, options.disk_budget_bytes) {}

void AssignmentRunner::Load(const Digest& key, const std::stop_token& stop) {
  if (loaded_ && loaded_->key == key) return;
  loaded_.reset();
  auto project = client_.Call<Project>(message::GetProject{key}, stop);
  CheckSnapshot(project.snapshot);
  Config config = ParseConfig(project.config, std::string(kConfigName));
  const SandboxConfig& sandbox = config.sandbox;
  if (!sandbox.enabled && options_.require_sandbox)
    throw InputError("--require-sandbox is given, but sandbox.enabled is false");
  if (!options_.allow_sandbox_changes && (!sandbox.enabled || sandbox.network ||
                                          !sandbox.readable.empty() || !sandbox.writable.empty())) {
    throw InputError(
        "the [sandbox] table opens the sandbox, which needs a worker with --allow-sandbox-changes");
  }
  std::unique_ptr<Engine> engine = options_.make_engine(config);
  loaded_ = std::make_unique<Loaded>(key, std::move(project), std::move(config), std::move(engine));
}

void AssignmentRunner::Prepare(SlotPool& pool, Reporter& reporter) {
  const Project& project = loaded_->project;
  const fs::path folder = cache_.Use(
      BaselineKey(project, loaded_->config, *loaded_->engine, pool.sandbox()), loaded_->key);
  std::optional<Baseline>& baseline = loaded_->baseline;
  if (baseline && baseline->IsCurrent()) return;
  loaded_->order.reset();
  baseline = LoadBaseline(folder, loaded_->config, *loaded_->engine);
  if (!baseline) {
    reporter.StartPhase("snapshot");
    const FileSource own_folder = [&](const SnapshotEntry& entry, const fs::path& to) {
      fs::copy_file(fs::path(project.root) / entry.path, to);
    };
    const FileSource source = options_.is_local
                                  ? own_folder
                                  : cache_.Fetch(project.snapshot, client_, pool.sandbox().stop);
    baseline = MakeBaseline(folder, project, loaded_->config, *loaded_->engine, source, pool,
                            [&](auto& phase) { reporter.StartPhase(phase); });
    cache_.Trim(folder);
  }
  loaded_->order.emplace(baseline->tests);
}

BaselineSummary AssignmentRunner::Run(const message::Assignment& assignment, Reporter& reporter,
                                      const std::stop_token& stop) {
  Load(assignment.project_key, stop);
  const Config& config = loaded_->config;
  Sandbox sandbox{
      machine_,        config.sandbox, loaded_->project.root, options_.state / "scratch",
      options_.hidden, stop,           options_.is_local};
  sandbox.hidden.push_back(options_.state);
  SlotPool pool(std::move(sandbox), options_.slots);
  Prepare(pool, reporter);
  BaselineSummary summary = loaded_->baseline->Summarize(config);
  if (assignment.toolchain.empty()) return summary;
  if (summary.toolchain != assignment.toolchain) {
    throw BaselineError(
        "its toolchain differs from the baseline's: another compiler, build tool, header, library "
        "or build variable");
  }
  if (summary.Suite() != assignment.suite)
    throw BaselineError(
        "it finds other tests than the baseline has, or they read other files or variables");
  Config limited = config;
  limited.build_memory_mb = loaded_->baseline->BuildMemoryMb(config);
  ValidateShard({limited, *loaded_->baseline, *loaded_->engine, pool, *loaded_->order},
                assignment.shard, reporter);
  return summary;
}

}  // namespace patchsieve
