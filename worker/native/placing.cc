#include "worker/native/placing.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/reason.h"
#include "core/text.h"

namespace patchsieve {
namespace {

using Form = Placement::Form;

// Whether Clang may have read other lines of the function than the project's compiler does.
bool MayBeMisread(const WovenFile& file, const FunctionChange& change) {
  if (file.source->HasStatefulDirective(*change.function)) return true;
  const auto suspect = [&](std::string_view body) {
    return Contains(body, "#") && std::ranges::any_of(Lex(body), [&](const Token& token) {
             return token.kind == Token::Kind::kDirective &&
                    (file.units.size() > 1 || Contains(token.text, "__clang") ||
                     Contains(token.text, "__GNUC") || Contains(token.text, "__has_"));
           });
  };
  return suspect(change.body) || suspect(file.source->BodyOf(*change.function));
}

// Whether a function other than the changed ones mentions the name.
bool IsUsedElsewhere(const FilePatch& parts, const std::string& name) {
  return std::ranges::any_of(parts.file->functions(), [&](const Function& function) {
    const std::string_view header = parts.file->Slice(function.begin, function.body_begin);
    return std::ranges::count(parts.changes, &function, &FunctionChange::function) == 0 &&
           Mentions(parts.file->BodyOf(function), name) && !Mentions(header, name);
  });
}

class Placer {
 public:
  Placer(const NativeProject& project, Candidates& candidates)
      : code_(project.code), candidates_(candidates) {}

  void Place(WovenFile& file, size_t patch) {
    Part& part = file.patches.at(patch);
    for (const FunctionChange& change : part.parts.changes) {
      const Views& views = part.views.at(part.placements.size());
      // The probe lets it through where another patch makes up for it.
      if (std::ranges::any_of(views, &Comparison::unbalanced))
        return candidates_.FallBack(patch, reason::kUnbalanced);
      const auto understood = std::ranges::find_if(views, &Comparison::understood);
      const Comparison& seen = understood == views.end() ? views.front() : *understood;
      if (const auto name = RedeclaredParameter(file, change, seen)) {
        return candidates_.Reject({patch, file.units.front(),
                                   fmt::format("{}:{}: error: the parameter '{}' is declared again",
                                               file.source->path(), change.line, *name)});
      }
      if (const char* reason = Obstacle(file, part.parts, change, seen))
        return candidates_.FallBack(patch, reason);
      const bool agreed = std::ranges::all_of(views, [&](auto& view) {
        return !view.understood ||
               (view.placement == seen.placement && view.addition == seen.addition);
      });
      const bool narrow =
          agreed && change.renamed_parameters.empty() && !MayBeMisread(file, change);
      part.placements.push_back(narrow ? Choose(file, views, seen) : Placement{});
    }
    if (part.clashes) return candidates_.FallBack(patch, reason::kNameClash);
    if (const char* reason = WhyAlone(file, part, patch)) alone_.emplace_back(patch, reason);
  }

  void Finish() {
    for (const auto& [patch, reason] : alone_) candidates_.RunAlone(patch, reason);
  }

 private:
  // A block inside the body may hide a parameter, but the body itself may not.
  static std::optional<std::string> RedeclaredParameter(const WovenFile& file,
                                                        const FunctionChange& change,
                                                        const Comparison& seen) {
    if (!IsCopiedInPlace(*file.source, *change.function, file.probe)) return std::nullopt;
    for (std::string name : change.function->parameters) {
      if (change.renamed_parameters.contains(name)) name = change.renamed_parameters.at(name);
      if (!name.empty() && seen.outer_names.contains(name)) return name;
    }
    return std::nullopt;
  }

  static const char* Obstacle(const WovenFile& file, const FilePatch& parts,
                              const FunctionChange& change, const Comparison& seen) {
    const Function& function = *change.function;
    const bool in_place = IsCopiedInPlace(*file.source, function, file.probe);
    if (function.deduced && (in_place || !seen.same_return_type)) return reason::kDeducedType;
    if (!seen.understood && !parts.helpers.empty()) return reason::kNameClash;
    if (!seen.understood && in_place && function.is_cxx && !file.source->HasDirective(function))
      return reason::kProbeUnclear;
    if (!file.probe.strict) return nullptr;
    // In the probe the original function still uses whatever the patch leaves unused.
    if (!seen.understood) return reason::kWarningElsewhere;
    for (const std::string& name : seen.dropped_uses) {
      const bool is_parameter = std::ranges::count(function.parameters, name) > 0;
      if (is_parameter ? in_place : !IsUsedElsewhere(parts, name)) return reason::kWarningElsewhere;
    }
    return nullptr;
  }

  // An addition has a site of its own, and so shares fewer runs where both can be captured.
  Placement Choose(const WovenFile& file, const Views& views, const Comparison& seen) const {
    Placement whole = WithSafeCaptures(file, views, seen.placement);
    if ((whole.old_capture && whole.new_capture) || !seen.addition) return whole;
    Placement addition = WithSafeCaptures(file, views, *seen.addition);
    return std::move(addition.new_capture ? addition : whole);
  }

  Placement WithSafeCaptures(const WovenFile& file, const Views& views, Placement placement) const {
    const bool all_seen =
        views.size() == file.units.size() && std::ranges::all_of(views, &Comparison::understood);
    for (std::optional<Capture>* capture : {&placement.old_capture, &placement.new_capture}) {
      const auto is_pure = [&](const Callee& callee) {
        return std::ranges::all_of(file.units,
                                   [&](size_t unit) { return code_.purity.IsPure(unit, callee); });
      };
      if (*capture && (!all_seen || !std::ranges::all_of((*capture)->callees, is_pure)))
        capture->reset();
    }
    return placement;
  }

  const char* WhyAlone(const WovenFile& file, const Part& part, size_t patch) const {
    const Shard& shard = candidates_.outcomes().shard();
    if (!shard.techniques.dedup) return reason::kNoDedup;
    // Captured code may call another changed function, whose purity nobody has examined.
    if (part.placements.size() > 1 || shard.patches[patch].edits.size() > 1)
      return reason::kSeveralSites;
    if (std::ranges::any_of(file.units,
                            [&](size_t unit) { return code_.units[unit].command.sanitizes(); })) {
      return reason::kSanitizer;
    }
    const Placement& placement = part.placements.front();
    if (placement.form == Form::kRestOfBlock || placement.form == Form::kBody)
      return reason::kDeclaration;
    return placement.new_capture ? nullptr : reason::kEffects;
  }

  const CodeMap& code_;
  Candidates& candidates_;
  std::vector<std::pair<size_t, const char*>> alone_;
};

}  // namespace

void PlaceAll(const NativeProject& project, Candidates& candidates) {
  Placer placer(project, candidates);
  for (auto& [path, file] : candidates.files()) {
    for (const Unit& unit : file.Units()) placer.Place(file, unit.patch);
  }
  placer.Finish();
}

}  // namespace patchsieve
