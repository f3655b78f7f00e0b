#include "worker/placing.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/reason.h"
#include "core/text.h"

namespace patchsieve {
namespace {

using Form = Placement::Form;

// A header's code is captured only if every translation unit reads it alike, and asking costs a
// parse each.
constexpr size_t kMostAskedUnits = 4;

struct Inquiry {
  WovenFile* file = nullptr;
  size_t unit = 0;
  std::vector<Unit> units;
  std::optional<Answer> answer;
};

// One change, as each asked translation unit sees it.
using Views = std::vector<std::pair<size_t, Comparison>>;

void Inquire(const Workshop& workshop, Slot& slot, Inquiry& inquiry) {
  const SourceFile& source = *inquiry.file->source;
  const TranslationUnit& unit = workshop.baseline.code.units[inquiry.unit];
  const Probe probe = MakeProbe(source, inquiry.units, {.in_place = inquiry.file->probe.in_place});
  Question question{unit.command, slot.sandbox().root(), source.path(), probe.pairs, unit.macros};
  for (const Unit& each : inquiry.units) {
    for (const auto& [name, is_static] : each.parts->helper_is_static) question.names.insert(name);
  }
  slot.Enter(workshop.unpatched());
  slot.Write(source.path(), probe.text);
  inquiry.answer = Ask(slot, question, workshop.config);
}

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
  Placer(const Workshop& workshop, Candidates& candidates)
      : code_(workshop.baseline.code), candidates_(candidates) {}

  void Note(Inquiry& inquiry) {
    Answer answer = std::move(inquiry.answer).value_or(Answer{});
    size_t pair = 0;
    for (const Unit& unit : inquiry.units) {
      for (const FunctionChange& change : unit.parts->changes) {
        views_[&change].emplace_back(inquiry.unit, pair < answer.comparisons.size()
                                                       ? std::move(answer.comparisons[pair++])
                                                       : Comparison{});
      }
      for (const auto& [name, is_static] : unit.parts->helper_is_static) {
        const bool taken =
            answer.declared_names.contains(name) || (!is_static && code_.purity.Defines(name));
        // Each translation unit would get its own definition of a header's helper.
        if (taken || (!is_static && inquiry.file->units.size() > 1)) clashes_.insert(unit.patch);
      }
    }
  }

  void Place(WovenFile& file, size_t patch) {
    Part& part = file.patches.at(patch);
    for (const FunctionChange& change : part.parts.changes) {
      const Views& views = views_.at(&change);
      const auto understood =
          std::ranges::find_if(views, [](auto& view) { return view.second.understood; });
      const Comparison& seen = (understood == views.end() ? views.front() : *understood).second;
      if (const auto name = RedeclaredParameter(file, change, seen)) {
        return candidates_.Reject({patch, file.units.front(),
                                   fmt::format("{}:{}: error: the parameter '{}' is declared again",
                                               file.source->path(), change.line, *name)});
      }
      if (const char* reason = Obstacle(file, part.parts, change, seen))
        return candidates_.FallBack(patch, reason);
      const bool agreed = std::ranges::all_of(views, [&](auto& view) {
        return !view.second.understood || view.second.placement == seen.placement;
      });
      const bool narrow =
          agreed && change.renamed_parameters.empty() && !MayBeMisread(file, change);
      part.placements.push_back(narrow ? seen.placement : Placement{});
      KeepSafeCaptures(file, views, part.placements.back());
    }
    if (clashes_.contains(patch)) return candidates_.FallBack(patch, reason::kNameClash);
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

  void KeepSafeCaptures(const WovenFile& file, const Views& views, Placement& placement) const {
    const bool all_seen =
        views.size() == file.units.size() &&
        std::ranges::all_of(views, [](auto& view) { return view.second.understood; });
    for (std::optional<Capture>* capture : {&placement.old_capture, &placement.new_capture}) {
      const auto is_pure = [&](const Callee& callee) {
        return std::ranges::all_of(file.units,
                                   [&](size_t unit) { return code_.purity.IsPure(unit, callee); });
      };
      if (*capture && (!all_seen || !std::ranges::all_of((*capture)->callees, is_pure)))
        capture->reset();
    }
  }

  const char* WhyAlone(const WovenFile& file, const Part& part, size_t patch) const {
    const Shard& shard = candidates_.ledger().shard();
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
  std::map<const FunctionChange*, Views> views_;
  std::set<size_t> clashes_;
  std::vector<std::pair<size_t, const char*>> alone_;
};

}  // namespace

void PlaceAll(const Workshop& workshop, Candidates& candidates) {
  std::vector<Inquiry> inquiries;
  for (auto& [path, file] : candidates.files()) {
    for (auto& [patch, part] : file.patches) part.private_names.clear();
    const size_t asked = std::min(file.units.size(), kMostAskedUnits);
    for (const std::vector<Unit>& units :
         SplitUnits(file.Units(), std::max<size_t>(1, workshop.share / asked))) {
      for (size_t n = 0; n < asked; ++n) inquiries.push_back({&file, file.units[n], units});
    }
  }
  workshop.pool.ForEach(inquiries.size(),
                        [&](Slot& slot, size_t n) { Inquire(workshop, slot, inquiries[n]); });

  Placer placer(workshop, candidates);
  for (Inquiry& inquiry : inquiries) placer.Note(inquiry);
  for (auto& [path, file] : candidates.files()) {
    for (const Unit& unit : file.Units()) placer.Place(file, unit.patch);
  }
  placer.Finish();
}

}  // namespace patchsieve
