#include "worker/plain.h"

#include <algorithm>

#include "core/text.h"
#include "worker/build.h"
#include "worker/changed_paths.h"

namespace patchsieve {
namespace {

// An incremental build would go on using what it has made from a file that is gone.
bool NeedsCleanBuild(const PreparedProject& project, const std::vector<Edit>& edits) {
  return std::ranges::any_of(edits, [&](const Edit& edit) {
    return edit.kind == Edit::Kind::kDelete && project.baseline.sources.contains(edit.path);
  });
}

// The compiler's message, or nothing where the patch builds.
std::optional<std::string> BuildError(const PreparedProject& project, Slot& slot,
                                      const ShardPatch& patch, OwnBuilder* builder,
                                      Reporter& reporter) {
  for (int attempt = 0;; ++attempt, builder = nullptr) {
    reporter.Count({.builds = 1});
    if (builder == nullptr) EnterPatched(project, slot, patch.edits);
    const Exit exit = builder != nullptr ? builder->Build(slot, patch)
                                         : RunPatchedBuild(project, slot, patch.edits);
    if (exit.ok()) return std::nullopt;
    std::string error = project.engine.FirstError(exit.errors);
    if (!error.empty()) return error;
    // Some build tools say nothing when their compiler is killed, so a silent failure must repeat.
    if (attempt == 1) return Abridge(Trim(exit.errors), 1500);
  }
}

Outcome Validate(const PreparedProject& project, Slot& slot, const ShardPatch& patch,
                 const Techniques& techniques, OwnBuilder* builder, Reporter& reporter) {
  if (auto error = BuildError(project, slot, patch, builder, reporter)) {
    return {.verdict = Verdict::kUncompilable, .message = std::move(*error)};
  }
  const auto folder = project.pool.NewLayerFolder();
  const Layers built = slot.Freeze(*folder);
  std::set<std::string> files;
  for (const Edit& edit : patch.edits) files.insert(edit.path);
  const auto changed = builder != nullptr ? ChangedPaths(project.baseline, built) : std::nullopt;
  Outcome outcome{Verdict::kPlausible};
  for (const size_t index : project.order.For(files, techniques)) {
    if (std::ranges::binary_search(patch.passed, index)) continue;
    const TestCase& test = project.baseline.tests[index];
    if (changed && test.passes && !test.flaky &&
        std::ranges::none_of(test.files, [&](auto& path) { return changed->contains(path); })) {
      reporter.AddLeaf({static_cast<uint32_t>(index), {patch.id}});
      continue;
    }
    const TestRun run = RunTest(slot, built, test, project.config,
                                {.seconds = test.limit,
                                 .fork = techniques.fork_server,
                                 .suspect_seconds = techniques.schema ? test.SuspectSeconds() : 0});
    reporter.Count({.test_runs = 1, .forked_runs = run.exit.forked ? 1U : 0U});
    const bool passed = run.verdict == Verdict::kPlausible;
    project.order.Note(index, passed ? 0 : 1, run.exit.seconds);
    NoteRun(outcome, project.baseline.tests, index, run, techniques.all_tests);
    if (passed) reporter.AddLeaf({static_cast<uint32_t>(index), {patch.id}});
    if (!passed && !techniques.all_tests) break;
  }
  return outcome;
}

}  // namespace

void EnterPatched(const PreparedProject& project, Slot& slot, const std::vector<Edit>& edits) {
  slot.Enter(project.unpatched());
  if (NeedsCleanBuild(project, edits)) {
    slot.Remove(project.baseline.products);
    for (const std::string& path : project.baseline.overwritten)
      slot.Write(path, project.baseline.Original(path));
  }
  for (const Edit& edit : edits) {
    if (edit.kind == Edit::Kind::kDelete) {
      slot.Remove({edit.path});
    } else {
      const bool is_new = edit.kind == Edit::Kind::kCreate;
      slot.Write(edit.path, Apply(edit, is_new ? "" : project.baseline.Original(edit.path)));
    }
  }
}

Exit RunPatchedBuild(const PreparedProject& project, Slot& slot, const std::vector<Edit>& edits,
                     Command settings) {
  const Config& config = project.config;
  if (NeedsCleanBuild(project, edits) && !config.setup.empty()) {
    if (Exit exit = RunBuild(slot, config.setup, config); !exit.ok()) return exit;
  }
  return RunBuild(slot, config.build, config, std::move(settings));
}

Outcome ValidatePlainly(const PreparedProject& project, Slot& slot, const ShardPatch& patch,
                        const Techniques& techniques, OwnBuilder* builder, Reporter& reporter) {
  try {
    return Validate(project, slot, patch, techniques, builder, reporter);
  } catch (const MachineError& error) {
    return {.verdict = Verdict::kError, .message = error.what()};
  } catch (const std::system_error& error) {
    if (error.code() == std::errc::no_space_on_device)
      return {.verdict = Verdict::kError, .message = slot.FullDisk().what()};
    return {.verdict = Verdict::kError, .message = error.what()};
  }
}

}  // namespace patchsieve
