#include "worker/native/schema_build.h"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>
#include <utility>

#include "core/reason.h"
#include "core/text.h"
#include "sandbox/access_log.h"
#include "schema/diagnostics.h"
#include "schema/link_blame.h"
#include "worker/native/code/external_names.h"
#include "worker/native/code/project_build.h"
#include "worker/native/control_block.h"
#include "worker/native/isolation.h"
#include "worker/native/own_compilation.h"
#include "worker/native/preload/build_shim.h"

namespace patchsieve {
namespace {

// After these, the patches that are left get builds of their own.
constexpr int kMostAttempts = 8;
// A bisection among so few takes more builds than they would alone. Below that time, it hardly
// matters.
constexpr size_t kFewSuspects = 4;
constexpr double kSlowBuildSeconds = 2;

// libtool and Meson ask only what a library defines.
bool ListsReferences(const AccessLog::Process& process) {
  return (process.executable.ends_with("nm") || process.executable.ends_with("objdump")) &&
         std::ranges::none_of(process.arguments, [](auto& word) {
           return word == "-B" || word == "--defined-only" || word == "-p";
         });
}

// A build tool lists folders as a matter of course, and passes on what it takes from them.
bool UsesFile(const AccessLog& log, const fs::path& root, const std::string& path, bool is_new) {
  const std::string absolute = root / path, name = fs::path(path).filename();
  const auto is_build_tool = [](const AccessLog::Process& process) {
    return Token{fs::path(process.executable).filename().native()}.IsAmong("make gmake ninja git");
  };
  const auto uses = [&](const AccessLog::Access& access) {
    return (access.path == absolute && (is_new || access.use != AccessLog::Use::kLookedAt)) ||
           (is_new && access.use == AccessLog::Use::kRead && absolute.starts_with(access.path) &&
            IsWithin(absolute, access.path) && IsWithin(access.path, root) &&
            !is_build_tool(log.processes[access.process]));
  };
  const auto names = [&](const AccessLog::Process& process) {
    return std::ranges::any_of(process.arguments, [&](auto& word) { return Contains(word, name); });
  };
  return std::ranges::any_of(log.accesses, uses) ||
         (is_new && std::ranges::any_of(log.processes, names));
}

class SchemaBuilder {
 public:
  SchemaBuilder(const NativeProject& project, Candidates& candidates)
      : project_(project), candidates_(candidates) {}

  std::optional<BuiltSchema> Run(std::function<void()> await_probe) {
    const auto await_once = [&] { std::exchange(await_probe, [] {})(); };
    const std::set<std::string> missing = UnknownCallees();
    if (candidates_.Remaining().empty() || !missing.empty()) await_once();
    ShedByLinker(missing);
    for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
      const std::set<size_t> patches = candidates_.Remaining();
      if (patches.empty() && candidates_.rejections().empty()) return std::nullopt;
      dropped_.merge(candidates_.DropUneditedFiles());
      std::optional<BuiltSchema> built = Attempt(SchemaOf(patches));
      await_once();
      const size_t idle_count = candidates_.idle_files().size();
      for (const std::string& path : read_by_build_) GiveUp(path);
      // What the build has made of such a file would reach every patch.
      if (candidates_.idle_files().size() < idle_count) continue;
      if (!built) {
        if (patches.empty() && idle_count == 0) break;
        Shed(SchemaOf(patches), patches);
        continue;
      }
      DecideRejections();
      if (candidates_.Remaining().empty()) return std::nullopt;
      // Patches that were shed after a good build stay in its program, and are never switched on.
      return built;
    }
    DecideRejections();
    return std::nullopt;
  }

 private:
  Schema SchemaOf(const std::set<size_t>& patches) const {
    Schema schema;
    for (const auto& [path, file] : candidates_.files()) {
      std::map<size_t, const FilePatch*> woven;
      for (const auto& [patch, part] : file.patches) {
        if (!patches.contains(patch)) continue;
        schema.Add(patch, part.parts, part.placements);
        woven[patch] = &part.parts;
      }
      if (file.optimized) schema.AddLoopCopies(*file.source, woven);
    }
    return schema;
  }

  // These would most likely fail the first build at its very end.
  std::set<std::string> UnknownCallees() const {
    std::set<std::string> names;
    for (const auto& [path, file] : candidates_.files()) {
      for (const auto& [patch, part] : file.patches) {
        for (const Comparison& view : part.views | std::views::join)
          names.insert(view.implicit_calls.begin(), view.implicit_calls.end());
      }
    }
    for (const std::string& name :
         GlobalNames(project_.baseline, project_.code, names, Binaries::kAll))
      names.erase(name);
    return names;
  }

  // Files without a site are written too where `whole`, to see which compilations they lead to.
  void Show(Slot& slot, const Schema& schema, bool labelled, bool whole = true) {
    const auto& files = candidates_.files();
    slot.EnterToRewrite(project_.unpatched(), files.empty() ? "" : files.begin()->first);
    const auto texts = schema.Weave(slot.sandbox().home() / "control", labelled);
    for (const auto& [path, file] : candidates_.files()) {
      if (whole || texts.contains(path))
        slot.Write(path, texts.contains(path) ? texts.at(path) : file.source->text());
    }
    for (const auto& [path, text] : candidates_.idle_files()) slot.Write(path, text);
  }

  std::optional<BuiltSchema> Attempt(Schema&& schema, bool whole = true) {
    const SlotPool::Lease slot = project_.pool.Take();
    Show(*slot, schema, /*labelled=*/false, whole);
    ControlBlock control(schema, {});
    control.WriteTo(slot->OpenControlBlock());
    const std::vector<std::string> created = CreatedPaths();
    Build build = RunSchemaBuild(*slot, project_.config, project_.savings,
                                 created.empty() ? CallWatch::kLogOpens : CallWatch::kLogLookups);
    candidates_.outcomes().reporter().Count({.builds = 1});
    output_ = std::move(build.exit.errors);
    seconds_ = build.exit.seconds;
    for (const CompileCommand& command : build.compilations) compiled_.insert(Identity(command));
    for (const uint32_t site : control.Read().reached) {
      for (const Variant& variant : schema.sites()[site].variants)
        candidates_.FallBack(variant.patch, reason::kRunsInBuild);
    }
    const AccessLog log = ReadAccessLog(build.exit.access_log);
    NoteReaders(log, slot->sandbox().root());
    NoteUsesOfIdleFiles(log, slot->sandbox().root(), build);
    if (std::ranges::any_of(log.processes, ListsReferences)) ShedDroppersOfReferences();
    rejected_products_.reset();
    if (!build.exit.ok()) return std::nullopt;
    std::vector<BackReference> back_references = FindBackReferences(project_, *slot, build.links);
    if (!created.empty()) slot->Remove(created);
    auto folder = project_.pool.NewLayerFolder();
    Layers layers = slot->Freeze(*folder);
    Products products = ExamineProducts(project_, *folder);
    if (!products.differ)
      return BuiltSchema{std::move(schema), std::move(folder), std::move(layers),
                         std::move(products), std::move(back_references)};
    rejected_products_ = std::move(products);
    return std::nullopt;
  }

  // What a generator, a checker or a precompiled header makes of a woven file is no patch's.
  void NoteReaders(const AccessLog& log, const fs::path& root) {
    for (const auto& [path, file] : candidates_.files()) {
      const std::string absolute = root / path;
      for (const AccessLog::Access& access : log.accesses) {
        if (access.use == AccessLog::Use::kRead && access.path == absolute &&
            !IsHarmlessReader(log.processes[access.process], file))
          read_by_build_.insert(path);
      }
    }
  }

  // New files, or the new folders that hold them.
  std::vector<std::string> CreatedPaths() const {
    std::vector<std::string> paths;
    for (const auto& [file, text] : candidates_.idle_files()) {
      fs::path path = file;
      while (!fs::exists(project_.baseline.tree / path.parent_path())) path = path.parent_path();
      if (!fs::exists(project_.baseline.tree / path)) paths.push_back(path);
    }
    return paths;
  }

  void NoteUsesOfIdleFiles(const AccessLog& log, const fs::path& root, const Build& build) {
    if (candidates_.idle_files().empty()) return;
    std::set<std::string> known;
    for (const TranslationUnit& unit : project_.code.units) known.insert(Identity(unit.command));
    // make can see a new file in a folder that it has listed.
    const bool compiles_otherwise = std::ranges::any_of(
        build.compilations, [&](auto& command) { return !known.contains(Identity(command)); });
    for (const auto& [path, text] : candidates_.idle_files()) {
      const bool is_new = !fs::exists(project_.baseline.tree / path);
      if ((is_new && compiles_otherwise) || UsesFile(log, root, path, is_new))
        read_by_build_.insert(path);
    }
  }

  // The schema still has each reference that a patch removes.
  void ShedDroppersOfReferences() {
    std::set<size_t> droppers;
    for (const auto& [path, file] : candidates_.files()) {
      for (const auto& [patch, part] : file.patches) {
        if (!part.parts.replaced.empty()) droppers.insert(patch);
        for (const Comparison& view : part.views | std::views::join) {
          if (!view.understood || view.drops_on_demand || !view.dropped_symbols.empty())
            droppers.insert(patch);
        }
      }
    }
    for (const size_t patch : droppers) candidates_.FallBack(patch, reason::kActsUnreached);
  }

  bool IsHarmlessReader(const AccessLog::Process& process, const WovenFile& file) const {
    const auto has = [&](std::string_view word) {
      return std::ranges::count(process.arguments, word) > 0;
    };
    const std::string program = fs::path(process.executable).filename();
    // It asks whether the tree is changed, which it is for every patch.
    if (program == "git")
      return has("describe") || has("status") || has("diff-index") || has("update-index") ||
             has("--quiet");
    if (!program.starts_with("cc1") && !program.starts_with("clang")) return false;
    if (program.starts_with("clang-") &&
        std::isalpha(program[std::string_view("clang-").size()]) != 0)
      return false;
    if (has("-E") && !has("-M") && !has("-MM")) return false;
    return std::ranges::any_of(process.arguments,
                               [](auto& word) { return word.starts_with('@'); }) ||
           std::ranges::any_of(file.units, [&](size_t unit) {
             return has(project_.code.units[unit].command.source);
           });
  }

  // The same compilation, but for the flags that the shim adds.
  static std::string Identity(CompileCommand command) {
    static const std::set<std::string> kAdded = {PS_QUIET_FLAGS, PS_NO_DEBUG_FLAG, PS_PIPE_FLAG};
    std::erase_if(command.flags, [](auto& flag) { return kAdded.contains(flag); });
    return fmt::format("{} {} {}", command.directory, command.source,
                       fmt::join(command.flags, " "));
  }

  void DecideRejections() {
    // No build has shown what follows from a change to these.
    for (const std::string& path : dropped_) candidates_.GiveUpFile(path, reason::kProbeUnclear);
    std::set<size_t> decided;
    std::vector<const Rejection*> doubtful;
    for (const Rejection& rejection : candidates_.rejections()) {
      candidates_.outcomes().FallBack(
          rejection.patch, rejection.needs_check ? reason::kNameClash : reason::kProbeUnclear);
      if (!compiled_.contains(Identity(project_.code.units[rejection.unit].command)) ||
          !decided.insert(rejection.patch).second) {
        continue;
      }
      rejection.needs_check ? doubtful.push_back(&rejection)
                            : Reject(rejection.patch, rejection.message);
    }
    project_.pool.ForEach(doubtful.size(), [&](Slot& slot, size_t n) {
      const size_t patch = doubtful[n]->patch;
      const auto error =
          CompileAlone(project_, slot, candidates_.outcomes(), patch, {doubtful[n]->unit});
      if (error && !error->message.empty()) Reject(patch, error->message);
    });
  }

  void Reject(size_t patch, std::string message) const {
    candidates_.outcomes().Decide(
        patch,
        {.verdict = Verdict::kUncompilable, .by = Route::kSchema, .message = std::move(message)});
  }

  // Removes at least one cause of the failed build, by the cheapest means that finds one.
  void Shed(const Schema& schema, const std::set<size_t>& patches) {
    const auto changed = [&] { return candidates_.Remaining() != patches; };
    if (rejected_products_) {
      for (const std::string& symbol : std::exchange(rejected_products_->unresolved, {}))
        ShedMentioners(symbol);
      if (!changed()) Bisect({patches.begin(), patches.end()}, reason::kActsUnreached);
      return;
    }
    const std::set<std::string> missing = UndefinedSymbols(output_);
    if (!changed()) ShedByLinker(missing);
    if (!changed() && missing.empty()) {
      if (!std::exchange(probed_again_, true)) Isolate(project_, candidates_, /*until_clean=*/true);
      if (!changed() && ShedByCompiler(schema)) return;
    }
    if (!changed() && !ShedIdleFiles())
      Bisect({patches.begin(), patches.end()}, reason::kSchemaFailed);
  }

  void GiveUp(const std::string& path) {
    candidates_.GiveUpFile(path, candidates_.files().contains(path) ? reason::kReadByBuild
                                 : fs::exists(project_.baseline.tree / path)
                                     ? reason::kNotCompiled
                                     : reason::kFileAddedOrRemoved);
  }

  // A newer file may call for a generator that is not installed.
  bool ShedIdleFiles() {
    const std::map<std::string, std::string> files = candidates_.idle_files();
    for (const auto& [path, text] : files) GiveUp(path);
    return !files.empty();
  }

  LinkBlame Suspects(const std::string& symbol) const {
    std::vector<LinkSuspect> suspects;
    for (const auto& [path, file] : candidates_.files()) {
      for (const auto& [patch, part] : file.patches) suspects.push_back({patch, &part.parts});
    }
    return BlameUndefined(symbol, suspects);
  }

  void ShedMentioners(const std::string& symbol) {
    LinkBlame blame = Suspects(symbol);
    for (const auto& [place, patches] : blame.callers)
      std::ranges::copy(patches, std::back_inserter(blame.unsure));
    for (const size_t patch : blame.unsure) candidates_.FallBack(patch, reason::kActsUnreached);
  }

  void ShedByLinker(const std::set<std::string>& missing) {
    const size_t known_read = read_by_build_.size();
    for (const std::string& symbol : missing) {
      const LinkBlame blame = Suspects(symbol);
      for (const auto& [place, patches] : blame.callers) {
        // The compiler may drop the code at this place, while another patch fails the link.
        if (Attempt(SchemaOf({patches.front()}), /*whole=*/false)) continue;
        // A generator may supply the symbol from a patch's real text.
        if (read_by_build_.size() > known_read) return;
        const bool is_missing = UndefinedSymbols(output_).contains(symbol);
        for (const size_t patch : patches)
          is_missing ? RejectAtLink(patch, symbol)
                     : candidates_.FallBack(patch, reason::kProbeUnclear);
      }
      for (const size_t patch : blame.unsure) candidates_.FallBack(patch, reason::kProbeUnclear);
    }
  }

  void RejectAtLink(size_t patch, const std::string& symbol) {
    candidates_.Remove(patch);
    Reject(patch, fmt::format("undefined reference to `{}'", symbol));
  }

  // These patches passed the probe, so an error in the schema is the weaving's, not theirs.
  bool ShedByCompiler(const Schema& schema) {
    bool found = false;
    const SlotPool::Lease slot = project_.pool.Take();
    Show(*slot, schema, /*labelled=*/true);
    for (const auto& [path, file] : candidates_.files()) {
      for (const size_t unit : file.units) {
        const Exit exit = RunCompiler(*slot, project_.code.units[unit].command,
                                      {"-w", "-g0", "-c", "-o", "/dev/null"}, project_.config);
        candidates_.outcomes().reporter().Count({.builds = 1});
        Blame blame = ReadDiagnostics(exit.errors, path);
        for (const auto& [patch, message] : blame.errors) blame.suspects.insert(patch);
        for (const size_t patch : blame.suspects)
          candidates_.FallBack(patch, reason::kSchemaFailed);
        for (const size_t patch : blame.captures) StopCapturingBeside(schema, patch);
        found = !blame.suspects.empty() || !blame.captures.empty();
        if (found) return true;
      }
    }
    return false;
  }

  void StopCapturingBeside(const Schema& schema, size_t patch) {
    for (const VariantId& id : schema.VariantsOf(patch)) {
      for (const Variant& variant : schema.sites()[id.site].variants)
        candidates_.RunAlone(variant.patch, reason::kEffects);
    }
  }

  // The last resort: finds one patch that fails the build, or gives up on all where even an empty
  // schema does not build.
  void Bisect(std::vector<size_t> suspects, const char* reason) {
    if (suspects.size() <= kFewSuspects && seconds_ > kSlowBuildSeconds) {
      for (const size_t patch : suspects) candidates_.FallBack(patch, reason);
      return;
    }
    std::set<size_t> good;
    if (Attempt(SchemaOf(good))) {
      while (suspects.size() > 1) {
        const auto middle = suspects.begin() + static_cast<ptrdiff_t>(suspects.size() / 2);
        std::set<size_t> tried = good;
        tried.insert(suspects.begin(), middle);
        const bool builds = Attempt(SchemaOf(tried)).has_value();
        if (builds) good = tried;
        suspects.erase(builds ? suspects.begin() : middle, builds ? middle : suspects.end());
      }
    }
    // One that fails with no other patch beside it suggests that no schema can be built here.
    if (good.empty() && ++lone_failures_ == 2)
      std::ranges::copy(candidates_.Remaining(), std::back_inserter(suspects));
    for (const size_t patch : suspects) candidates_.FallBack(patch, reason);
  }

  const NativeProject& project_;
  Candidates& candidates_;
  std::string output_;                         // Of the last attempt.
  std::optional<Products> rejected_products_;  // Likewise.
  double seconds_ = 0;                         // Likewise.
  std::set<std::string> compiled_, read_by_build_, dropped_;
  bool probed_again_ = false;
  int lone_failures_ = 0;
};

}  // namespace

std::optional<BuiltSchema> BuildSchema(const NativeProject& project, Candidates& candidates,
                                       std::function<void()> await_probe) {
  return SchemaBuilder(project, candidates).Run(std::move(await_probe));
}

}  // namespace patchsieve
