#include "worker/native/schema_build.h"

#include <algorithm>
#include <utility>

#include "core/reason.h"
#include "schema/diagnostics.h"
#include "worker/native/build_uses.h"
#include "worker/native/code/project_build.h"
#include "worker/native/control_block.h"
#include "worker/native/isolation.h"
#include "worker/native/own_compilation.h"
#include "worker/native/symbol_blame.h"

namespace patchsieve {
namespace {

// After these, the patches that are left get builds of their own.
constexpr int kMostAttempts = 8;
// A bisection among so few takes more builds than they would alone. Below that time, it hardly
// matters.
constexpr size_t kFewSuspects = 4;
constexpr double kSlowBuildSeconds = 2;

class SchemaBuilder {
 public:
  SchemaBuilder(const NativeProject& project, Candidates& candidates)
      : project_(project), candidates_(candidates) {}

  std::optional<BuiltSchema> Run(std::function<void()> await_probe) {
    const auto await_once = [&] { std::exchange(await_probe, [] {})(); };
    const std::set<std::string> missing = UnknownCallees(project_, candidates_);
    if (candidates_.Remaining().empty() || !missing.empty()) await_once();
    TryCallersAhead(missing);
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
      ShedWhereOptimizerMayDecideLink();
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
      schema.AddLoopCopies(*file.source, woven, file.optimized);
    }
    return schema;
  }

  // Files without a site are written too, to see which compilations they lead to.
  void Show(Slot& slot, const Schema& schema, bool labelled) {
    const auto& files = candidates_.files();
    slot.EnterToRewrite(project_.unpatched(), files.empty() ? "" : files.begin()->first);
    const auto texts = schema.Weave(slot.sandbox().home() / "control", labelled);
    for (const auto& [path, file] : candidates_.files()) {
      slot.Write(path, texts.contains(path) ? texts.at(path) : file.source->text());
    }
    for (const auto& [path, text] : candidates_.idle_files()) slot.Write(path, text);
  }

  std::optional<BuiltSchema> Attempt(Schema&& schema) {
    const SlotPool::Lease slot = project_.pool.Take();
    Show(*slot, schema, /*labelled=*/false);
    ControlBlock control(schema, {});
    control.WriteTo(slot->OpenControlBlock());
    const std::vector<std::string> created = CreatedPaths(project_, candidates_);
    Build build = RunSchemaBuild(*slot, project_.config, project_.savings,
                                 created.empty() ? CallWatch::kLogOpens : CallWatch::kLogLookups);
    candidates_.outcomes().reporter().Count({.builds = 1});
    output_ = std::move(build.exit.errors);
    seconds_ = build.exit.seconds;
    for (const CompileCommand& command : build.compilations) compiled_.insert(IdentityOf(command));
    for (const uint32_t site : control.Read().reached) {
      for (const Variant& variant : schema.sites()[site].variants)
        candidates_.FallBack(variant.patch, reason::kRunsInBuild);
    }
    const AccessLog log = ReadAccessLog(build.exit.access_log);
    read_by_build_.merge(
        FilesUsedByBuild(project_, candidates_, build, log, slot->sandbox().root()));
    if (ListsReferences(log)) ShedDroppersOfReferences(candidates_);
    rejected_products_.reset();
    if (!build.exit.ok()) return std::nullopt;
    std::vector<BackReference> back_references = FindBackReferences(project_, *slot, build.links);
    if (!created.empty()) slot->Remove(created);
    auto folder = project_.pool.NewLayerFolder();
    Layers layers = slot->Freeze(*folder);
    Products products = ExamineProducts(project_, *folder);
    if (!products.differ)
      return BuiltSchema{std::move(schema),   std::move(folder),          std::move(layers),
                         std::move(products), std::move(back_references), seconds_};
    rejected_products_ = std::move(products);
    return std::nullopt;
  }

  void DecideRejections() {
    // No build has shown what follows from a change to these.
    for (const std::string& path : dropped_) candidates_.GiveUpFile(path, reason::kProbeUnclear);
    std::set<size_t> decided;
    std::vector<const Rejection*> doubtful;
    for (const Rejection& rejection : candidates_.rejections()) {
      candidates_.outcomes().FallBack(
          rejection.patch, rejection.doubt != nullptr ? rejection.doubt : reason::kProbeUnclear);
      if (!compiled_.contains(IdentityOf(project_.code.units[rejection.unit].command)) ||
          !decided.insert(rejection.patch).second) {
        continue;
      }
      rejection.doubt != nullptr
          ? doubtful.push_back(&rejection)
          : candidates_.DecideUncompilable(rejection.patch, rejection.message);
    }
    std::vector<std::optional<Rejection>> errors(doubtful.size());
    project_.pool.ForEach(doubtful.size(), [&](Slot& slot, size_t n) {
      errors[n] = CompileAlone(project_, slot, candidates_.outcomes(), doubtful[n]->patch,
                               {doubtful[n]->unit});
    });
    for (const std::optional<Rejection>& error : errors) {
      if (error && !error->message.empty())
        candidates_.DecideUncompilable(error->patch, error->message);
    }
  }

  // Removes at least one cause of the failed build, by the cheapest means that finds one.
  void Shed(const Schema& schema, const std::set<size_t>& patches) {
    const auto changed = [&] { return candidates_.Remaining() != patches; };
    if (rejected_products_) {
      FallBack(Mentioners(candidates_, std::exchange(rejected_products_->unresolved, {})),
               reason::kActsUnreached);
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

  void FallBack(const std::set<size_t>& patches, const char* reason) {
    for (const size_t patch : patches) candidates_.FallBack(patch, reason);
  }

  // The callers that are left link alone, so these names need no other check.
  void TryCallersAhead(const std::set<std::string>& names) {
    RejectUnlinkable(project_, candidates_, Mentioners(candidates_, names));
    for (auto& [path, file] : candidates_.files())
      std::erase_if(file.outside_uses, [&](const std::string& use) { return names.contains(use); });
  }

  // Those that name an overloaded function may mean another, and so mostly need a build anyway.
  void ShedByLinker(const std::set<std::string>& undefined) {
    std::set<std::string> plain = undefined;
    std::erase_if(plain, [](const std::string& symbol) { return Lex(symbol).size() > 1; });
    RejectUnlinkable(project_, candidates_, Mentioners(candidates_, plain));
    FallBack(Mentioners(candidates_, undefined), reason::kProbeUnclear);
  }

  // The symbols that the schema misses without an optimizer. Nothing where it builds so.
  std::optional<std::set<std::string>> FailureWithoutOptimizer(const Schema& schema) {
    const SlotPool::Lease slot = project_.pool.Take();
    Show(*slot, schema, /*labelled=*/false);
    ControlBlock(schema, {}).WriteTo(slot->OpenControlBlock());
    candidates_.outcomes().reporter().Count({.builds = 1});
    const Exit exit = RunUnoptimizedSchemaBuild(*slot, project_.config, project_.savings);
    if (!exit.ok()) return UndefinedSymbols(exit.errors);
    const auto folder = project_.pool.NewLayerFolder();
    slot->Freeze(*folder);
    std::set<std::string> unresolved = ExamineProducts(project_, *folder).unresolved;
    return unresolved.empty() ? std::nullopt : std::optional(std::move(unresolved));
  }

  // Sites change what is inlined and folded, and so which references reach the linker.
  void ShedWhereOptimizerMayDecideLink() {
    std::set<size_t> untried = PatchesBesideMissingSymbols(project_, candidates_);
    while (!untried.empty()) {
      const std::optional<std::set<std::string>> missing =
          FailureWithoutOptimizer(SchemaOf(untried));
      if (!missing) return;
      std::set<size_t> mentioners = Mentioners(candidates_, *missing);
      std::erase_if(mentioners, [&](size_t patch) { return untried.erase(patch) == 0; });
      if (mentioners.empty()) return FallBack(untried, reason::kAsksOptimizer);
      RejectUnlinkable(project_, candidates_, mentioners);
    }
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
