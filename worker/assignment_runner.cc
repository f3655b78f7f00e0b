#include "worker/assignment_runner.h"

#include <fcntl.h>

#include <mutex>

namespace patchsieve {

AssignmentRunner::AssignmentRunner(const WorkerOptions& options, Machine machine,
                                   ProjectCache& cache, size_t number)
    : options_(options),
      machine_(std::move(machine)),
      client_(options.ticket),
      cache_(cache),
      scratch_(options.state / "scratch") {
  if (number > 0) scratch_ /= "beside-" + std::to_string(number);
  fs::create_directories(scratch_ / "stage");
}

void AssignmentRunner::Load(const Digest& key, const std::stop_token& stop) {
  if (loaded_ && loaded_->key == key) return;
  loaded_.reset();
  auto project = client_.Call<Project>(message::GetProject{key}, stop);
  if (!project.problem.empty()) throw InputError(project.problem);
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
  std::unique_ptr<Engine> engine = options_.make_engine(project, config);
  loaded_ = std::make_unique<Loaded>(key, std::move(project), std::move(config), std::move(engine));
}

FileSource AssignmentRunner::SourceOfFiles(const std::stop_token& stop) {
  const Project& project = loaded_->project;
  if (!options_.is_local) return cache_.Fetch(project.snapshot, client_, stop);
  return [this, &project, stop, fetching = std::make_shared<std::mutex>()](
             const SnapshotEntry& entry, const fs::path& to) {
    if (project.revision.empty()) {
      fs::copy_file(fs::path(project.root) / entry.path, to);
      return;
    }
    const Fd file = OpenFile(to, O_WRONLY | O_CREAT | O_EXCL);
    const std::lock_guard lock(*fetching);
    client_.FetchPieces(
        entry.Pieces(), [&](auto&, const std::string& piece) { WriteAll(file, piece, to); }, stop);
  };
}

void AssignmentRunner::Prepare(const ProjectCache::Hold& folder, const BaselineSite& site) {
  std::optional<Baseline>& baseline = loaded_->baseline;
  if (baseline && baseline->IsCurrent()) return;
  loaded_->order.reset();
  baseline = LoadBaseline(site);
  if (!baseline) {
    site.on_phase("snapshot");
    const FileSource source = SourceOfFiles(site.pool.sandbox().stop);
    baseline = MakeBaseline(site, loaded_->built(),
                            loaded_->fixed ? loaded_->fixed->SourceOver(source) : source);
    if (!loaded_->project.revision.empty()) cache_.KeepFewTrees(folder, options_.slots);
    cache_.Trim(folder);
  }
  loaded_->order.emplace(baseline->tests);
}

BaselineSummary AssignmentRunner::Run(const message::Assignment& assignment, Reporter& reporter,
                                      const std::stop_token& stop) {
  Load(assignment.project_key, stop);
  try {
    return RunLoaded(assignment, reporter, stop);
  } catch (const UnbuildableProject& unpatched) {
    if (!loaded_->project.reference || loaded_->fixed) throw;
    loaded_->fixed.emplace(loaded_->project, SourceOfFiles(stop));
    loaded_->engine = options_.make_engine(loaded_->built(), loaded_->config);
    try {
      return RunLoaded(assignment, reporter, stop);
    } catch (const UnbuildableProject&) {
      loaded_->fixed.reset();
      throw BaselineError(unpatched.what());
    }
  }
}

BaselineSummary AssignmentRunner::RunLoaded(const message::Assignment& assignment,
                                            Reporter& reporter, const std::stop_token& stop) {
  const Config& config = loaded_->config;
  Engine& engine = *loaded_->engine;
  Sandbox sandbox{machine_,
                  config.sandbox,
                  loaded_->project.root,
                  scratch_,
                  options_.hidden,
                  stop,
                  options_.is_local && loaded_->project.revision.empty(),
                  &reporter.waits()};
  sandbox.hidden.push_back(options_.state);
  const ProjectCache::Hold folder =
      cache_.Use(BaselineKey(loaded_->built(), config, engine, sandbox), loaded_->key);
  SlotPool pool(std::move(sandbox), assignment.slots > 0
                                        ? std::min<size_t>(assignment.slots, options_.slots)
                                        : options_.slots);
  const BaselineSite site{*folder,
                          config,
                          engine,
                          pool,
                          cache_.ReuseFor(assignment.owner),
                          [&](const std::string& phase) { reporter.StartPhase(phase); },
                          loaded_->project.reference.value_or(Patch{}).edits,
                          loaded_->fixed.has_value()};
  if (assignment.toolchain.empty() && !fs::exists(site.tree())) {
    if (std::optional<BaselineSummary> known = RecallBaseline(site)) return std::move(*known);
  }
  Prepare(folder, site);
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
  const PreparedProject project{limited, *loaded_->baseline, engine, pool, *loaded_->order};
  const Shard shard = loaded_->fixed ? loaded_->fixed->Rebased(assignment.shard) : assignment.shard;
  const char* plain_reason = WhyNoSchema(project, shard, assignment.among_many);
  if (plain_reason == nullptr) CompleteAnalysis(site, project.baseline, shard);
  ValidateShard(project, site, shard, plain_reason, reporter);
  return summary;
}

}  // namespace patchsieve
