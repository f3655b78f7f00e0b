#include "worker/native/placing.h"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <ranges>

#include "core/reason.h"
#include "core/text.h"
#include "schema/own_recursion.h"
#include "worker/native/lasting_statements.h"
#include "worker/native/unseen_warnings.h"

namespace patchsieve {
namespace {

using Form = Placement::Form;

// Whether a function other than the changed ones uses it.
bool IsUsedElsewhere(const FilePatch& parts, const std::string& use) {
  return std::ranges::any_of(parts.file->functions(), [&](const Function& function) {
    return function.uses.contains(use) &&
           std::ranges::count(parts.changes, &function, &FunctionChange::function) == 0;
  });
}

bool DropsOwnMacro(const SourceFile& file, const FunctionChange& change) {
  return std::ranges::any_of(file.tokens(), [&](const Token& token) {
    const std::string_view directive = DirectiveName(token);
    if (directive != "define") return false;
    const std::optional<Token> name = NextToken(token.text, directive.end() - token.text.begin());
    return name && Mentions(file.BodyOf(*change.function), name->text) &&
           !Mentions(change.body, name->text);
  });
}

// The woven body still sees a parameter by its old name, which a macro may spell.
bool MaySeeOldParameter(const FunctionChange& change, const Comparison& seen) {
  const auto& renamed = change.renamed_parameters;
  return std::ranges::any_of(renamed | std::views::keys, [&](const std::string& name) {
    return std::ranges::count(renamed | std::views::values, name) == 0 &&
           (!seen.understood || seen.old_parameters.contains(name));
  });
}

// Shuts each impure call off. False where one has no gate before it.
bool CloseGates(Capture& capture, const std::function<bool(const Callee&)>& is_pure) {
  for (const Callee& callee : capture.callees) {
    if (is_pure(callee)) continue;
    if (callee.gate == 0) return false;
    capture.code = ReplaceAll(capture.code, Capture::MarkOf(callee.gate), Capture::ClosedGate());
    capture.has_closed_gate = true;
  }
  return true;
}

class Placer {
 public:
  Placer(const NativeProject& project, Candidates& candidates)
      : baseline_(project.baseline), code_(project.code), candidates_(candidates) {}

  void Place(WovenFile& file, size_t patch) {
    Part& part = file.patches.at(patch);
    if (const char* reason = HelperObstacle(file, part)) return candidates_.FallBack(patch, reason);
    const bool has_doubtful_helper = HasDoubtfulHelper(file, patch);
    bool may_miss_attribute = has_doubtful_helper ||
                              part.findings.contains(HelperFinding::kUnread) ||
                              part.findings.contains(HelperFinding::kRedeclares);
    bool has_fingerprint = part.parts.names.empty() && part.parts.helpers.empty();
    for (FunctionChange& change : part.parts.changes) {
      const Views& views = part.views.at(part.placements.size());
      // The probe lets it through where another patch makes up for it.
      if (std::ranges::any_of(views, &Comparison::unbalanced))
        return candidates_.FallBack(patch, reason::kUnbalanced);
      const auto understood = std::ranges::find_if(views, &Comparison::understood);
      const Comparison& seen = understood == views.end() ? views.front() : *understood;
      if (RedeclaresParameter(file, change, seen))
        return candidates_.Reject(
            {.patch = patch, .unit = file.units.front(), .doubt = reason::kNameClash});
      const bool is_misread = MayBeMisread(file, change, views);
      may_miss_attribute |=
          is_misread || seen.redeclares || !std::ranges::all_of(views, &Comparison::understood);
      const bool has_other_compiler = code_.AnyOf(
          file.units, [](const TranslationUnit& unit) { return !unit.command.is_clang; });
      const bool knows_uses =
          seen.understood && !is_misread && !(has_doubtful_helper && has_other_compiler);
      if (const char* reason = Obstacle(file, change, seen))
        return candidates_.FallBack(patch, reason);
      if (file.probe.strict && !part.compiles_alone) {
        if (!knows_uses) unvouched_.insert(patch);
        if (knows_uses && IsLikelyWarnedOf(file, part, change, seen))
          return candidates_.FallBack(patch, reason::kWarningElsewhere);
      }
      const bool agreed = std::ranges::all_of(views, [&](auto& view) {
        return !view.understood ||
               (view.placement == seen.placement && view.addition == seen.addition);
      });
      const bool is_known = agreed && !has_doubtful_helper && !is_misread;
      has_fingerprint &= is_known && AddFingerprint(file, change, views, part.fingerprint);
      const bool narrow = !MoveRecursion(file, part, change, patch) && is_known &&
                          change.renamed_parameters.empty();
      part.placements.push_back(narrow ? Choose(file, views, seen) : Placement{});
    }
    if (may_miss_attribute && std::ranges::any_of(file.units, [&](size_t unit) {
          return MayChangeLastingStatement(part.MacrosIn(code_, unit), part.parts);
        }))
      return candidates_.FallBack(patch, reason::kActsUnreached);
    if (!has_fingerprint) part.fingerprint.clear();
    if (const char* reason = WhyAlone(file, part, patch)) alone_.emplace_back(patch, reason);
  }

  void Finish() {
    for (const auto& [patch, reason] : alone_) candidates_.RunAlone(patch, reason);
    for (const size_t patch : candidates_.Remaining()) {
      if (!OwnFilesOf(candidates_.outcomes().shard().patches[patch], baseline_).empty())
        candidates_.RunAlone(patch, reason::kNewFile);
    }
  }

  // Clang cannot tell whether these leave something unused, which is an error in their build.
  const std::set<size_t>& unvouched() const { return unvouched_; }

 private:
  // In C, a helper that Clang cannot read still shows in the link if it acts.
  static const char* HelperObstacle(const WovenFile& file, const Part& part) {
    if (part.meets_foreign_include) return reason::kNameClash;
    return file.is_cxx && part.findings.contains(HelperFinding::kUnread) ? reason::kProbeUnclear
                                                                         : nullptr;
  }

  // No table says whether the two compilers agree on a new macro, or on one from a new header of
  // the project's.
  bool HasDoubtfulHelper(const WovenFile& file, size_t patch) const {
    return std::ranges::any_of(candidates_.PartsOf(patch), [&](const Part* part) {
      return std::ranges::any_of(part->parts.helpers, [&](const Helper& helper) {
        if (helper.is_include) {
          return part->includes_own_code ||
                 (helper.IsGuardedInclude() &&
                  code_.AnyOf(file.units, [&](const TranslationUnit& unit) {
                    return !unit.macros.DoubtfulGroups(Lex(helper.text)).empty();
                  }));
        }
        const std::vector<Token> tokens = LexIntoDirectives(helper.text);
        return Contains(helper.text, "#if") ||
               code_.AnyOf(file.units, [&](const TranslationUnit& unit) {
                 return unit.macros.AnyHas(tokens, MacroTraits::kDiffersInCode);
               });
      });
    });
  }

  bool MoveRecursion(const WovenFile& file, Part& part, FunctionChange& change,
                     size_t patch) const {
    return file.optimized && AddsTailRecursion(*file.source, change) &&
           !IsCopiedInPlace(*file.source, *change.function, file.probe) &&
           !MayNameFunction(file, patch) && MoveBodyToHelper(part.parts, change, patch);
  }

  // Through a macro of the patch's own too.
  bool MayNameFunction(const WovenFile& file, size_t patch) const {
    for (const Part* part : candidates_.PartsOf(patch)) {
      for (const std::string_view text : part->parts.Texts()) {
        const std::vector<Token> tokens = LexIntoDirectives(text);
        if (std::ranges::any_of(file.units, [&](size_t unit) {
              return part->MacrosIn(code_, unit).AnyHas(tokens, MacroTraits::kNamesFunction);
            }))
          return true;
      }
    }
    return false;
  }

  static bool AddFingerprint(const WovenFile& file, const FunctionChange& change,
                             const Views& views, std::string& fingerprint) {
    // A copy in place does not show which parameter a new name stands for.
    if (views.size() < file.units.size() || !change.const_parameters.empty() ||
        (!change.renamed_parameters.empty() &&
         IsCopiedInPlace(*file.source, *change.function, file.probe)))
      return false;
    fingerprint += fmt::format(" {}:{}", file.source->path(), change.function->body_begin);
    for (const Span& emptied : change.abridgements.for_flow.old_spans)
      fingerprint += fmt::format(" {}", emptied.begin);
    for (const Comparison& view : views) fingerprint += " " + view.fingerprint;
    return std::ranges::none_of(views, [](auto& view) { return view.fingerprint.empty(); });
  }

  // Whether Clang may have read other code in the function than the project's compiler does.
  bool MayBeMisread(const WovenFile& file, const FunctionChange& change, const Views& views) const {
    const std::vector<Token> before = Lex(file.source->BodyOf(*change.function)),
                             after = Lex(change.body);
    const auto has_directive = [](auto& tokens) {
      return std::ranges::count(tokens, Token::Kind::kDirective, &Token::kind) > 0;
    };
    if (views.size() < file.units.size() &&
        (file.macros_vary || has_directive(before) || has_directive(after)))
      return true;
    return code_.AnyOf(file.units, [&](const TranslationUnit& unit) {
      return unit.lacks_declarations || unit.macros.MayBeMisread(before) ||
             unit.macros.MayBeMisread(after);
    });
  }

  // A block inside the body may hide a parameter, but the body itself may not.
  static bool RedeclaresParameter(const WovenFile& file, const FunctionChange& change,
                                  const Comparison& seen) {
    const auto& renamed = change.renamed_parameters;
    return IsCopiedInPlace(*file.source, *change.function, file.probe) &&
           std::ranges::any_of(change.function->parameters, [&](const std::string& name) {
             return !name.empty() &&
                    seen.outer_names.contains(renamed.contains(name) ? renamed.at(name) : name);
           });
  }

  static const char* Obstacle(const WovenFile& file, const FunctionChange& change,
                              const Comparison& seen) {
    const Function& function = *change.function;
    const bool in_place = IsCopiedInPlace(*file.source, function, file.probe);
    // A copy that names itself calls the original, whose type is known before its first return.
    if (function.deduced &&
        (in_place || !seen.same_return_type || Mentions(change.body, change.name())))
      return reason::kDeducedType;
    if (!change.const_parameters.empty() && (in_place || !seen.same_type))
      return reason::kOutsideFunction;
    if (MaySeeOldParameter(change, seen)) return reason::kNameClash;
    if (seen.acts_by_presence) return reason::kActsUnreached;
    if (!seen.understood && in_place && function.is_cxx && !file.source->HasDirective(function))
      return reason::kProbeUnclear;
    return nullptr;
  }

  // In the probe the original function still uses whatever the patch leaves unused. A copy calls
  // the original, and so is never warned of endless recursion.
  bool IsLikelyWarnedOf(const WovenFile& file, const Part& part, const FunctionChange& change,
                        const Comparison& seen) const {
    const Function& function = *change.function;
    const auto is_left_unused = [&](const std::string& name) {
      return std::ranges::count(function.parameters, name) > 0
                 ? IsCopiedInPlace(*file.source, function, file.probe)
                 : !IsUsedElsewhere(part.parts, name);
    };
    return seen.may_only_recurse || std::ranges::any_of(seen.dropped_uses, is_left_unused) ||
           (code_.AnyOf(file.units, &TranslationUnit::checks_macros) &&
            DropsOwnMacro(*file.source, change));
  }

  // An addition has a site of its own, and so shares fewer runs where both can be captured.
  Placement Choose(const WovenFile& file, const Views& views, const Comparison& seen) const {
    Placement whole = WithSafeCaptures(file, views, seen.placement);
    const auto is_open = [](const auto& capture) { return capture && !capture->has_closed_gate; };
    if ((is_open(whole.old_capture) && is_open(whole.new_capture)) || !seen.addition) return whole;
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
      if (!all_seen || (*capture && !CloseGates(**capture, is_pure))) capture->reset();
    }
    return placement;
  }

  const char* WhyAlone(const WovenFile& file, const Part& part, size_t patch) const {
    const Shard& shard = candidates_.outcomes().shard();
    if (!shard.techniques.dedup) return reason::kNoDedup;
    // Captured code may call another changed function, whose purity nobody has examined.
    size_t sites = 0;
    for (const Part* each : candidates_.PartsOf(patch)) sites += each->parts.changes.size();
    if (sites > 1) return reason::kSeveralSites;
    if (part.placements.empty()) return nullptr;
    if (code_.AnyOf(file.units, &TranslationUnit::sanitizes) || baseline_.UsesValgrind())
      return reason::kSanitizer;
    const Placement& placement = part.placements.front();
    if (placement.form == Form::kRestOfBlock || placement.form == Form::kBody)
      return reason::kDeclaration;
    return placement.new_capture ? nullptr : reason::kEffects;
  }

  const Baseline& baseline_;
  const CodeMap& code_;
  Candidates& candidates_;
  std::vector<std::pair<size_t, const char*>> alone_;
  std::set<size_t> unvouched_;
};

}  // namespace

void PlaceAll(const NativeProject& project, Candidates& candidates) {
  Placer placer(project, candidates);
  for (auto& [path, file] : candidates.files()) {
    for (const Unit& unit : file.Units()) placer.Place(file, unit.patch);
  }
  placer.Finish();
  CompileEachAlone(project, candidates, placer.unvouched());
}

}  // namespace patchsieve
