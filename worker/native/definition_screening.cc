#include "worker/native/definition_screening.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/reason.h"
#include "core/text.h"
#include "worker/native/code/elf_file.h"
#include "worker/native/include_effects.h"
#include "worker/native/name_uses.h"
#include "worker/native/own_compilation.h"
#include "worker/native/shown_names.h"

namespace patchsieve {
namespace {

using Names = std::set<std::string>;

// One unit, with the includes that some patches add.
struct UnitView {
  size_t unit = 0;
  std::string includes;
  std::vector<size_t> patches;
  std::optional<Preprocessed> text;   // Only until it is compared.
  std::optional<MacroTraits> macros;  // Where there are includes.
  std::optional<NameUses> uses;
  std::set<fs::path> files, fragments;    // The first only where there are includes.
  std::optional<IncludeEffects> effects;  // Of its includes.
  std::optional<IncludeEffects> foreign;  // Of all the others that the schema will have.

  bool JoinsSchema() const { return effects && !effects->is_idle && !effects->changes_others; }
};

// Those that a program, an object or a linked library has among its symbols.
Names KnownToLinker(const NativeProject& project, const Names& names) {
  Names known;
  for (size_t n = 0; !names.empty() && n < project.code.binaries.size(); ++n) {
    const std::string& path = project.code.binaries[n];
    const std::optional<ElfFile> binary = ReadElf(project.baseline.tree / path);
    if (!binary) continue;
    for (const std::string& name : names) {
      for (const Names* symbols : {&binary->strong, &binary->weak, &binary->undefined}) {
        if (fs::path(path).is_relative() ? HasSymbolFor(*symbols, name) : symbols->contains(name))
          known.insert(name);
      }
    }
  }
  return known;
}

class Screener {
 public:
  Screener(const NativeProject& project, Candidates& candidates)
      : project_(project), candidates_(candidates) {}

  void Run() {
    PlanViews();
    ReadViews();
    for (const UnitView& view : views_) Judge(view);
    CheckSymbols();
    DropIdleIncludes();
    for (const UnitView& view : views_) MarkStrangers(view);
    CompileStrictReplacements();
  }

 private:
  std::string IncludesOf(size_t patch) const {
    std::string key;
    for (const Part* part : candidates_.PartsOf(patch)) {
      for (const Helper& helper : part->parts.helpers) {
        if (helper.is_include)
          key += fmt::format("{}:{}:{}\n", part->parts.file->path(), helper.offset, helper.text);
      }
    }
    return key;
  }

  // A unit's view without includes comes first among its views.
  void PlanViews() {
    std::map<std::pair<size_t, std::string>, std::vector<size_t>> plan;
    for (const size_t patch : candidates_.Remaining()) {
      const std::string includes = IncludesOf(patch);
      bool has_names = false;
      for (Part* part : candidates_.PartsOf(patch)) {
        part->includes = includes;
        has_names |= !part->parts.names.empty();
      }
      if (includes.empty() && !has_names) continue;
      for (const size_t unit : candidates_.UnitsOf(patch)) {
        plan.try_emplace({unit, ""});
        plan[{unit, includes}].push_back(patch);
      }
    }
    for (auto& [key, patches] : plan) views_.push_back({key.first, key.second, std::move(patches)});
  }

  // A few units at a time, since their texts are large.
  void ReadViews() {
    for (size_t first = 0, end = 0; first < views_.size(); first = end) {
      end = std::min(first + 4 * project_.pool.size(), views_.size());
      while (end < views_.size() && !views_[end].includes.empty()) ++end;
      project_.pool.ForEach(end - first,
                            [&](Slot& slot, size_t n) { Read(slot, views_[first + n]); });
      std::vector<std::span<UnitView>> by_unit;
      for (size_t base = first, next = first; base < end; base = next) {
        while (next < end && views_[next].unit == views_[base].unit) ++next;
        if (next > base + 1) by_unit.emplace_back(&views_[base], next - base);
      }
      project_.pool.ForEach(by_unit.size(),
                            [&](Slot& slot, size_t n) { Compare(slot, by_unit[n]); });
      for (size_t n = first; n < end; ++n) views_[n].text.reset();
    }
  }

  // With the includes of these patches.
  std::optional<Preprocessed> TextOf(Slot& slot, size_t unit,
                                     const std::set<size_t>& patches) const {
    slot.Enter(project_.unpatched());
    std::map<const SourceFile*, std::vector<Insertion>> includes;
    for (const size_t patch : patches) {
      for (const Part* part : candidates_.PartsOf(patch)) {
        for (const Helper& helper : part->parts.helpers) {
          if (helper.is_include)
            includes[part->parts.file].push_back({helper.offset, "\n" + helper.text});
        }
      }
    }
    for (auto& [file, each] : includes) slot.Write(file->path(), Insert(*file, each, false));
    return Preprocess(slot, project_.code.units[unit].command, project_.config);
  }

  void Read(Slot& slot, UnitView& view) const {
    view.text = TextOf(slot, view.unit,
                       view.includes.empty() ? std::set<size_t>() : std::set{view.patches.front()});
    if (!view.text) return;
    std::vector<const FilePatch*> wanted;
    for (const size_t patch : view.patches) {
      for (const Part* part : candidates_.PartsOf(patch)) wanted.push_back(&part->parts);
    }
    const CompileCommand& command = project_.code.units[view.unit].command;
    if (!view.includes.empty()) {
      view.macros.emplace(*view.text, view.text->macros);
      for (const fs::path& file : view.text->files) view.files.insert(Resolve(slot, file));
    }
    view.uses.emplace(slot, command, *view.text, MacrosOf(view), wanted);
    if (std::ranges::any_of(wanted, [&](const FilePatch* parts) {
          return fs::path(parts->file->path()).filename() != fs::path(command.source).filename();
        }))
      view.fragments = view.text->Fragments(command);
  }

  // The views of one unit: each with the unpatched one, and with the one that has all includes.
  void Compare(Slot& slot, std::span<UnitView> views) const {
    const UnitView& base = views.front();
    const bool is_cxx = project_.code.units[base.unit].command.language != "c";
    std::set<size_t> joining;
    const UnitView* last = nullptr;
    for (UnitView& view : views.subspan(1)) {
      if (base.text && view.text) view.effects = CompareUnits(*base.text, *view.text, is_cxx);
      if (!view.JoinsSchema()) continue;
      joining.insert(view.patches.begin(), view.patches.end());
      last = &view;
    }
    if (last == nullptr) return;
    const std::optional<Preprocessed> all =
        joining.size() == last->patches.size() ? last->text : TextOf(slot, base.unit, joining);
    for (UnitView& view : views) {
      if (!view.text || (view.effects && view.effects->changes_others)) continue;
      view.foreign =
          all ? CompareUnits(*view.text, *all, is_cxx) : IncludeEffects{.changes_others = true};
    }
  }

  const MacroTraits& MacrosOf(const UnitView& view) const {
    return view.macros ? *view.macros : project_.code.units[view.unit].macros;
  }

  bool DeclaresInFragment(const UnitView& view, const std::vector<Part*>& parts) const {
    return std::ranges::any_of(parts, [&](const Part* part) {
      const FilePatch& own = part->parts;
      return (!own.helpers.empty() || !own.replaced.empty()) &&
             view.fragments.contains(fs::path(project_.baseline.root) / own.file->path());
    });
  }

  // The probe has the unpatched text of a file that no unit was known to read.
  bool IncludesIdleFile(const UnitView& view, size_t patch) const {
    return std::ranges::any_of(
        candidates_.outcomes().shard().patches[patch].edits, [&](const Edit& edit) {
          return project_.code.CompiledFile(edit) == nullptr &&
                 view.files.contains(fs::path(project_.baseline.root) / edit.path);
        });
  }

  void Judge(const UnitView& view) {
    for (const size_t patch : view.patches) {
      const std::vector<Part*> parts = candidates_.PartsOf(patch);
      if (parts.empty()) continue;
      if (!view.uses) {
        candidates_.Reject({.patch = patch, .unit = view.unit, .needs_check = true});
      } else if (!view.includes.empty() && (!view.effects || view.effects->changes_others)) {
        candidates_.FallBack(patch, reason::kPreprocessor);
      } else if (IncludesIdleFile(view, patch)) {
        candidates_.FallBack(patch, reason::kNotCompiled);
      } else if (DeclaresInFragment(view, parts)) {
        candidates_.FallBack(patch, reason::kOutsideFunction);
      } else if (Clashes(*view.uses, view, parts)) {
        candidates_.FallBack(patch, reason::kNameClash);
      }
    }
  }

  bool Clashes(const NameUses& uses, const UnitView& view, const std::vector<Part*>& parts) const {
    Names paths;
    for (const Part* part : parts) paths.insert(part->parts.file->path());
    return std::ranges::any_of(parts, [&](const Part* part) {
      if (!IsReadBy(*part, view.unit)) return false;
      return MayShowPrivateName(MacrosOf(view), part->parts) ||
             std::ranges::any_of(part->parts.names, [&](auto& name) {
               return uses.Clashes(name.first, name.second, paths);
             });
    });
  }

  bool IsReadBy(const Part& part, size_t unit) const {
    return std::ranges::binary_search(project_.code.files.at(part.parts.file->path()).units, unit);
  }

  // A new function or variable may take the place of another unit's, or of a library's.
  void CheckSymbols() {
    Names names;
    for (const auto& [path, file] : candidates_.files()) {
      for (const auto& [patch, part] : file.patches) {
        for (const auto& [name, use] : part.parts.names) {
          if (use.is_external) names.insert(name);
        }
      }
    }
    const Names taken = project_.code.looks_up_symbols ? names : KnownToLinker(project_, names);
    for (const size_t patch : taken.empty() ? std::set<size_t>() : candidates_.Remaining()) {
      if (std::ranges::any_of(candidates_.PartsOf(patch), [&](const Part* part) {
            return std::ranges::any_of(part->parts.names, [&](auto& name) {
              return name.second.is_external && taken.contains(name.first);
            });
          }))
        candidates_.FallBack(patch, reason::kNameClash);
    }
  }

  void DropIdleIncludes() {
    Names active;
    for (const UnitView& view : views_) {
      if (view.effects && !view.effects->is_idle) active.insert(view.includes);
    }
    for (auto& [path, file] : candidates_.files()) {
      for (auto& [patch, part] : file.patches) {
        if (active.contains(part.includes)) continue;
        part.includes.clear();
        std::erase_if(part.parts.helpers, [](const Helper& helper) { return helper.is_include; });
      }
    }
  }

  // The schema has every patch's includes.
  void MarkStrangers(const UnitView& view) {
    if (!view.foreign || view.foreign->is_idle) return;
    const IncludeEffects& foreign = *view.foreign;
    for (auto& [path, file] : candidates_.files()) {
      for (auto& [patch, part] : file.patches) {
        if (part.includes != view.includes || !IsReadBy(part, view.unit)) continue;
        part.meets_foreign_include |= foreign.changes_others;
        const auto check = [&](std::string_view text) {
          const std::vector<Token> tokens = LexIntoDirectives(text);
          for (size_t at = 0; at < tokens.size(); ++at)
            part.meets_foreign_include |= foreign.Affects(tokens, at);
        };
        for (const FunctionChange& change : part.parts.changes) check(change.body);
        for (const Helper& helper : part.parts.helpers) check(helper.text);
      }
    }
  }

  // In a probe the replaced definitions still use whatever the patch leaves unused, and fill a
  // unit that it leaves empty.
  void CompileStrictReplacements() {
    std::set<size_t> strict;
    for (const auto& [path, file] : candidates_.files()) {
      for (const auto& [patch, part] : file.patches) {
        if (file.strictness != CompileCommand::Strictness::kLenient && !part.parts.replaced.empty())
          strict.insert(patch);
      }
    }
    const std::vector<size_t> patches(strict.begin(), strict.end());
    std::vector<std::optional<Rejection>> errors(patches.size());
    project_.pool.ForEach(patches.size(), [&](Slot& slot, size_t n) {
      errors[n] = CompileAlone(project_, slot, candidates_.outcomes(), patches[n],
                               candidates_.UnitsOf(patches[n]));
    });
    for (size_t n = 0; n < patches.size(); ++n) {
      for (Part* part : candidates_.PartsOf(patches[n])) part->compiles_alone = !errors[n];
      const std::optional<Rejection>& error = errors[n];
      if (!error) continue;
      candidates_.Remove(patches[n]);
      candidates_.Reject(*error);
    }
  }

  const NativeProject& project_;
  Candidates& candidates_;
  std::vector<UnitView> views_;
};

}  // namespace

void ScreenDefinitions(const NativeProject& project, Candidates& candidates) {
  Screener(project, candidates).Run();
}

}  // namespace patchsieve
