#include "worker/native/alone/own_builder.h"

#include <algorithm>
#include <mutex>
#include <utility>

#include "core/text.h"
#include "worker/build.h"
#include "worker/native/alone/build_steps.h"
#include "worker/native/alone/preamble.h"
#include "worker/plain.h"

namespace patchsieve {
namespace {

using Paths = std::set<std::string>;

// Other patches must be waiting, to pay for the log and for the precompiled header.
constexpr size_t kLeastToRecord = 1, kLeastToPrecompile = 5;

// One patch's build, kept for the others.
struct Recipe {
  std::vector<Edit> edits;
  std::vector<BuildStep> steps;
  Paths warnings;
  std::vector<Preamble> preambles;
  Layers layers;
  std::vector<std::shared_ptr<const fs::path>> folders;
};

// A build may fail for what it finds in a compiler's output. The numbers of lines do not count.
Paths WarningsIn(std::string_view output) {
  Paths warnings;
  for (const std::string_view line : Split(output, '\n')) {
    if (!Contains(line, "warning")) continue;
    std::string text(line);
    std::erase_if(text, [](char c) { return c >= '0' && c <= '9'; });
    warnings.insert(std::move(text));
  }
  return warnings;
}

// Empty where the patch adds or removes a file.
Paths FilesOf(const ShardPatch& patch) {
  Paths files;
  for (const Edit& edit : patch.edits) {
    if (edit.kind != Edit::Kind::kChange) return {};
    files.insert(edit.path);
  }
  return files;
}

// Empty unless each step that reads the file has it as its one source.
std::vector<CompileCommand> CompilationsOf(const fs::path& file,
                                           const std::vector<BuildStep>& steps) {
  std::vector<CompileCommand> all;
  for (const auto& [call, reads, writes, creates] : steps) {
    if (!reads.contains(file)) continue;
    const std::vector<CompileCommand> commands =
        ParseCompilerCall({.directory = call.folder,
                           .compiler = call.arguments[0],
                           .is_clang = Contains(call.executable, "clang"),
                           .environment = call.environment},
                          {call.arguments.begin() + 1, call.arguments.end()});
    if (commands.size() != 1 ||
        (fs::path(call.folder) / commands[0].source).lexically_normal() != file)
      return {};
    all.push_back(commands[0]);
    std::erase_if(all.back().environment,
                  [](auto& entry) { return entry.starts_with("LD_PRELOAD="); });
  }
  return all;
}

class StepBuilder : public OwnBuilder {
 public:
  StepBuilder(const PreparedProject& project, Reporter& reporter, Command settings)
      : project_(project),
        reporter_(reporter),
        root_(project.baseline.root),
        settings_(std::move(settings)) {}

  void Expect(const ShardPatch& patch) override {
    const std::lock_guard lock(mutex_);
    kinds_[FilesOf(patch)].waiting.insert(&patch);
  }

  Exit Build(Slot& slot, const ShardPatch& patch) override {
    const Paths files = FilesOf(patch);
    std::unique_lock lock(mutex_);
    Kind& kind = kinds_[files];
    kind.waiting.erase(&patch);
    const std::shared_ptr<const Recipe> recipe = kind.is_in_vain ? nullptr : kind.recipe;
    const std::set<const ShardPatch*> waiting = kind.waiting;
    const bool records =
        !files.empty() && waiting.size() >= kLeastToRecord && !std::exchange(kind.is_tried, true);
    lock.unlock();
    if (recipe && Replay(slot, *recipe, patch)) return {};

    EnterPatched(project_, slot, patch.edits);
    Command settings = settings_;
    if (records) settings.calls = CallWatch::kLogLookups;
    Exit exit = RunPatchedBuild(project_, slot, patch.edits, std::move(settings));
    if (recipe && exit.ok() && !recipe->preambles.empty()) kind.is_in_vain = true;
    if (!records) return exit;
    std::shared_ptr<const Recipe> made = exit.ok() ? Record(slot, patch, exit, waiting) : nullptr;
    lock.lock();
    kind.recipe = std::move(made);
    kind.is_tried = exit.ok();
    return exit;
  }

 private:
  // The patches that edit one set of files.
  struct Kind {
    std::set<const ShardPatch*> waiting;
    bool is_tried = false;
    std::atomic<bool> is_in_vain = false;  // Its preamble has failed a patch that builds.
    std::shared_ptr<const Recipe> recipe;
  };

  void Keep(Slot& slot, Recipe& recipe) const {
    recipe.layers = slot.Freeze(*recipe.folders.emplace_back(project_.pool.NewLayerFolder()));
  }

  // Leaves the slot showing the patch's build.
  std::shared_ptr<const Recipe> Record(Slot& slot, const ShardPatch& patch, const Exit& exit,
                                       const std::set<const ShardPatch*>& waiting) const {
    Paths changed;
    for (const Edit& edit : patch.edits) changed.insert(root_ / edit.path);
    auto steps = FindSteps(ReadAccessLog(exit.access_log), changed, slot);
    if (!steps) return nullptr;
    auto recipe = std::make_shared<Recipe>(patch.edits, std::move(*steps), WarningsIn(exit.errors));
    Keep(slot, *recipe);
    const Layers built = recipe->layers;
    for (const Edit& edit : patch.edits) {
      const std::vector<CompileCommand> commands = CompilationsOf(root_ / edit.path, recipe->steps);
      if (commands.empty() || !PreamblePays(edit, waiting)) continue;
      slot.Enter(recipe->layers);
      if (auto preamble = Preamble::Make(slot, edit.path, commands, project_.config)) {
        reporter_.Count({.builds = 1});
        recipe->preambles.push_back(std::move(*preamble));
        Keep(slot, *recipe);
      }
    }
    slot.Enter(built);
    return recipe;
  }

  bool PreamblePays(const Edit& own, const std::set<const ShardPatch*>& waiting) const {
    const std::string original = project_.baseline.Original(own.path), text = Apply(own, original);
    const std::string_view preamble = std::string_view(text).substr(0, PreambleSize(text));
    const auto gains = [&](const ShardPatch* other) {
      const Edit& edit = *std::ranges::find(other->edits, own.path, &Edit::path);
      return edit != own && Apply(edit, original).starts_with(preamble);
    };
    return static_cast<size_t>(std::ranges::count_if(waiting, gains)) >= kLeastToPrecompile;
  }

  bool Replay(Slot& slot, const Recipe& recipe, const ShardPatch& patch) const {
    slot.Enter(recipe.layers);
    Paths changed;
    std::map<std::string, std::string> shortened;
    for (const Edit& edit : patch.edits) {
      if (std::ranges::count(recipe.edits, edit) > 0) continue;
      changed.insert(root_ / edit.path);
      const std::string text = Apply(edit, project_.baseline.Original(edit.path));
      const auto preamble = std::ranges::find(recipe.preambles, edit.path, &Preamble::path);
      const bool shortens = preamble != recipe.preambles.end() && text.starts_with(preamble->text);
      slot.Write(edit.path, shortens ? preamble->Shorten(text) : text);
      if (shortens) shortened[edit.path] = text;
    }
    const std::vector<const BuildStep*> steps = StepsAfter(recipe.steps, changed);
    std::vector<std::string> old;
    for (const BuildStep* step : steps) std::ranges::copy(step->creates, std::back_inserter(old));
    slot.Remove(old);
    for (const BuildStep* step : steps) {
      const Exit exit = Repeat(slot, step->call);
      if (!exit.ok() || !exit.output.empty() ||
          !std::ranges::includes(recipe.warnings, WarningsIn(exit.errors)))
        return false;
    }
    for (const auto& [path, text] : shortened) slot.Write(path, text);
    for (const Preamble& preamble : recipe.preambles) slot.Remove(preamble.Files());
    return true;
  }

  Exit Repeat(Slot& slot, const AccessLog::Process& call) const {
    Command command{.arguments = {"env", "-i", "--"}, .folder = call.folder};
    for (const auto* words : {&call.environment, &call.arguments})
      std::ranges::copy(*words, std::back_inserter(command.arguments));
    return RunTool(slot, std::move(command), project_.config);
  }

  const PreparedProject& project_;
  Reporter& reporter_;
  const fs::path root_;
  const Command settings_;
  std::mutex mutex_;
  std::map<Paths, Kind> kinds_;
};

}  // namespace

std::unique_ptr<OwnBuilder> MakeStepBuilder(const PreparedProject& project, Reporter& reporter,
                                            Command settings) {
  return std::make_unique<StepBuilder>(project, reporter, std::move(settings));
}

}  // namespace patchsieve
