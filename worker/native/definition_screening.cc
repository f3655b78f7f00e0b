#include "worker/native/definition_screening.h"

#include <algorithm>

#include "core/reason.h"
#include "core/text.h"
#include "worker/native/code/external_names.h"
#include "worker/native/shown_names.h"
#include "worker/native/unit_views.h"

namespace patchsieve {
namespace {

using Names = std::set<std::string>;

// Those that the tokens open.
Names NamespacesIn(std::span<const Token> tokens) {
  Names names;
  for (auto word = tokens.begin(); word != tokens.end(); ++word) {
    if (*word != "namespace") continue;
    const auto end =
        std::find_if(word, tokens.end(), [](const Token& token) { return token.IsAmong("{ ;"); });
    while (end != tokens.end() && *end == "{" && ++word != end) {
      if (word->kind == Token::Kind::kWord) names.emplace(word->text);
    }
  }
  return names;
}

// The compiler looks for some of its names, such as initializer_list.
bool AddsToStandardLibrary(const FilePatch& parts) {
  return !parts.names.empty() && std::ranges::any_of(parts.helpers, [](const Helper& helper) {
    return NamespacesIn(Lex(helper.text)).contains("std");
  });
}

class Screener {
 public:
  Screener(const NativeProject& project, Candidates& candidates)
      : project_(project), candidates_(candidates), views_(ReadUnitViews(project, candidates)) {}

  void Run() {
    for (const UnitView& view : views_) Judge(view);
    CheckSymbols();
    CheckNamespaces();
    DropIdleIncludes();
    for (const UnitView& view : views_) MarkStrangers(view);
  }

 private:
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
      for (Part* part : parts) {
        if (view.macros) part->macros_with_includes[view.unit] = view.macros;
        part->includes_own_code |= view.brings_own_code;
      }
      if (!view.uses) {
        candidates_.Reject({.patch = patch, .unit = view.unit, .doubt = reason::kNameClash});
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
      return MayShowPrivateName(part->MacrosIn(project_.code, view.unit), part->parts) ||
             AddsToStandardLibrary(part->parts) ||
             std::ranges::any_of(part->parts.names, [&](auto& name) {
               return view.reserved.contains(name.first) ||
                      uses.Clashes(name.first, name.second, paths);
             });
    });
  }

  bool IsReadBy(const Part& part, size_t unit) const {
    return std::ranges::binary_search(project_.code.files.at(part.parts.file->path()).units, unit);
  }

  // A new function or variable may take the place of another unit's, or of a library's. A step of
  // the build may make a local name global. Any name may show in a report.
  void CheckSymbols() {
    Names names, external, replaced;
    for (const auto& [path, file] : candidates_.files()) {
      for (const auto& [patch, part] : file.patches) {
        for (const auto& [name, use] : part.parts.names) {
          names.insert(name);
          if (use.is_external) external.insert(name);
          if (use.replaces) replaced.insert(name);
        }
      }
    }
    const Shard& shard = candidates_.outcomes().shard();
    const Names taken = NamesInUse(project_, project_.code, shard, std::move(external));
    const Names sought = NamesInReports(project_.baseline, project_.code, shard, std::move(names));
    const Names global = GlobalNames(project_.baseline, project_.code, replaced, Binaries::kOwn);
    if (taken.empty() && sought.empty() && global.empty()) return;
    for (const size_t patch : candidates_.Remaining()) {
      const std::vector<Part*> parts = candidates_.PartsOf(patch);
      const auto clashes = [&](const PrivateNames::value_type& each) {
        const std::string& name = each.first;
        const auto owns = [&](const Part* part) { return part->parts.file->IsOnlyHere(name); };
        return (each.second.is_external && taken.contains(name)) || sought.contains(name) ||
               (each.second.replaces && global.contains(name) && std::ranges::none_of(parts, owns));
      };
      if (std::ranges::any_of(
              parts, [&](auto* part) { return std::ranges::any_of(part->parts.names, clashes); }))
        candidates_.FallBack(patch, reason::kNameClash);
    }
  }

  // A new namespace keeps its name. A patch that lacks it can use no member of it, but can name it
  // in a directive, or mean another that it hides.
  void CheckNamespaces() {
    std::map<size_t, Names> opened;
    bool may_hide = false;
    for (const auto& [path, file] : candidates_.files()) {
      if (!file.is_cxx) continue;
      const Names known = NamespacesIn(file.source->tokens());
      may_hide |= std::ranges::count(file.source->tokens(), "namespace", &Token::text) > 0;
      for (const auto& [patch, part] : file.patches) {
        for (const Helper& helper : part.parts.helpers) {
          for (const std::string& name : NamespacesIn(Lex(helper.text))) {
            if (!known.contains(name)) opened[patch].insert(name);
          }
        }
      }
    }
    for (const auto& [opener, names] : opened) {
      for (const std::string& name : names) {
        const auto borrows = [&](size_t patch) {
          const auto own = opened.find(patch);
          return (own == opened.end() || !own->second.contains(name)) && Spells(patch, name) &&
                 (may_hide || Spells(patch, "namespace"));
        };
        if (!candidates_.PartsOf(opener).empty() &&
            std::ranges::any_of(candidates_.Remaining(), borrows))
          candidates_.FallBack(opener, reason::kNameClash);
      }
    }
  }

  bool Spells(size_t patch, const std::string& name) const {
    return std::ranges::any_of(candidates_.PartsOf(patch), [&](const Part* part) {
      return std::ranges::any_of(part->parts.Texts(),
                                 [&](std::string_view text) { return Mentions(text, name); });
    });
  }

  void DropIdleIncludes() {
    Names active;
    for (const UnitView& view : views_) {
      if (view.effects && !view.effects->is_idle) active.insert(view.includes);
    }
    // An idle #if can still draw a warning.
    for (const auto& [path, file] : candidates_.files()) {
      for (const auto& [patch, part] : file.patches) {
        if (std::ranges::any_of(part.parts.helpers, &Helper::IsGuardedInclude))
          active.insert(part.includes);
      }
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
        bool& meets = part.meets_foreign_include;
        meets |= foreign.changes_others;
        for (const FunctionChange& change : part.parts.changes)
          meets |= foreign.AffectsText(change.body, file.source->BodyOf(*change.function));
        for (const Helper& helper : part.parts.helpers) meets |= foreign.AffectsText(helper.text);
      }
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
