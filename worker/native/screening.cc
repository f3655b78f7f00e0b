#include "worker/native/screening.h"

#include <algorithm>

#include "core/reason.h"
#include "core/text.h"
#include "schema/body_copy.h"
#include "worker/native/clang_query.h"
#include "worker/native/definition_screening.h"
#include "worker/native/unseen_warnings.h"

namespace patchsieve {
namespace {

using Names = std::set<std::string>;

bool MacrosVary(const NativeProject& project, const WovenFile& file) {
  Names words;
  for (const auto& [patch, part] : file.patches) {
    for (const Helper& helper : part.parts.helpers) {
      for (const Token& token : LexIntoDirectives(helper.text)) words.emplace(token.text);
    }
    for (const FunctionChange& change : part.parts.changes) {
      for (const std::string_view body :
           {file.source->BodyOf(*change.function), std::string_view(change.body)}) {
        for (const Token& token : Lex(body)) words.emplace(token.text);
      }
    }
  }
  std::vector<Names> definitions(file.units.size());
  project.pool.ForEach(file.units.size(), [&](Slot& slot, size_t n) {
    slot.Enter(project.unpatched());
    if (const auto unit =
            Preprocess(slot, project.code.units[file.units[n]].command, project.config))
      definitions[n] = unit->DefinitionsOf(words);
  });
  return std::ranges::adjacent_find(definitions, std::not_equal_to()) != definitions.end();
}

// Whether each copy of a body would get the same from this #include, and leave nothing behind. So
// the file may change only macros that the body sets too, or that it removes again.
bool CanBeRepeated(const NativeProject& project, const Token& include,
                   const std::vector<Token>& body) {
  const std::optional<Token> name =
      NextToken(include.text, DirectiveName(include).end() - include.text.begin());
  if (!name || name->kind != Token::Kind::kLiteral) return false;
  const fs::path wanted = fs::path(name->text.substr(1, name->text.size() - 2)).filename();
  bool is_found = false;
  for (const auto& [path, facts] : project.code.files) {
    if (fs::path(path).filename() != wanted) continue;
    is_found = true;
    const std::string text = ReadFile(project.baseline.tree / path);
    std::set<std::string_view> defined, own = MacrosChangedIn(body);
    for (const Token& token : Lex(text)) {
      if (!IsStateful(token)) continue;
      const std::set<std::string_view> macro = MacrosChangedIn({token});
      if (macro.empty()) return false;
      if (own.contains(*macro.begin())) continue;
      if (DirectiveName(token) == "define") {
        defined.insert(*macro.begin());
      } else if (defined.erase(*macro.begin()) == 0) {
        return false;
      }
    }
    if (!defined.empty()) return false;
  }
  return is_found;
}

// As a digraph or a trigraph, which Lex does not take for the start of a directive.
bool SpellsHashOtherwise(const std::vector<Token>& tokens) {
  return std::ranges::adjacent_find(tokens, [](const Token& one, const Token& next) {
           return !next.spaced && ((one == "%" && next == ":") || (one == "?" && next == "?"));
         }) != tokens.end();
}

// Whether a copy of this text may change what the preprocessor makes of other code.
bool ChangesPreprocessor(const NativeProject& project, const MacroTraits& macros,
                         const SourceFile& file, const std::vector<Token>& tokens) {
  return macros.MayHoldLastingPragma(tokens) || SpellsHashOtherwise(tokens) ||
         (macros.AnyHas(tokens, MacroTraits::kCounts) &&
          (macros.ShowsCounter() || Contains(file.text(), "__COUNTER__") ||
           std::ranges::count(tokens, "__COUNTER__", &Token::text) > 0)) ||
         std::ranges::any_of(tokens, [&](const Token& token) {
           return DirectiveName(token) == "include" && !CanBeRepeated(project, token, tokens);
         });
}

const char* ObstacleIn(const NativeProject& project, size_t unit, const Part& part,
                       std::string_view text, bool is_helper) {
  const MacroTraits& macros = part.MacrosIn(project.code, unit);
  const std::vector<Token> tokens = is_helper ? LexIntoDirectives(text) : Lex(text);
  if (project.code.units[unit].optimizes && macros.AnyHas(tokens, MacroTraits::kAsksOptimizer))
    return reason::kAsksOptimizer;
  // In ISO modes this trigraph is a backslash, which can join a line to a comment.
  if (Contains(text, "?\?/") || SplitsWord(text) || AsksForColumns(text) ||
      ChangesPreprocessor(project, macros, *part.parts.file, tokens) ||
      (is_helper && macros.AnyHas(tokens, MacroTraits::kHoldsPragma)))
    return reason::kPreprocessor;
  return nullptr;
}

// The schema keeps the definitions that a patch replaces, and all that they refer to.
bool ReplacesActingCode(const NativeProject& project, const TranslationUnit& unit,
                        const FilePatch& parts) {
  const std::set<size_t>& acting = project.code.files.at(parts.file->path()).acting;
  // See release_check.h for the rest.
  if (unit.may_hold_acting_code && parts.replaces_data) return true;
  return std::ranges::any_of(parts.replaced, [&](const Span& span) {
    return acting.lower_bound(span.begin) != acting.lower_bound(span.end) ||
           Contains(parts.file->Slice(span.begin, span.end), "section");
  });
}

// What a copied body does to a macro ends with the copy. The original body makes it last, but only
// for the old name.
bool SetsPrivateMacro(const FilePatch& parts, const FunctionChange& change) {
  return !parts.names.empty() &&
         std::ranges::any_of(MacrosChangedIn(Lex(change.body)),
                             [](std::string_view macro) { return Contains(macro, kPrivateMark); });
}

// An original that cannot be copied, or that a patch cannot do without.
using Originals = std::map<std::pair<const TranslationUnit*, const Function*>, bool>;

const char* Obstacle(const NativeProject& project, size_t index, const Part& part,
                     Originals& originals) {
  const TranslationUnit& unit = project.code.units[index];
  const FilePatch& parts = part.parts;
  if (unit.asks_optimizer) return reason::kAsksOptimizer;
  if (unit.asks_columns) return reason::kPreprocessor;
  if (ReplacesActingCode(project, unit, parts)) return reason::kActsUnreached;
  for (const FunctionChange& change : parts.changes) {
    const auto [original, is_new] = originals.try_emplace({&unit, change.function});
    if (is_new)
      original->second = unit.macros.ReplacesKeyword() ||
                         ChangesPreprocessor(project, unit.macros, *parts.file,
                                             Lex(parts.file->BodyOf(*change.function)));
    if (original->second || SetsPrivateMacro(parts, change)) return reason::kPreprocessor;
    if (const char* reason = ObstacleIn(project, index, part, change.body, false)) return reason;
  }
  for (const Helper& helper : parts.helpers) {
    if (helper.is_include) continue;
    if (const char* reason = ObstacleIn(project, index, part, helper.text, true)) return reason;
  }
  return nullptr;
}

// What a patch's includes bring is known only later, so such patches are looked at again.
void DropObstructed(const NativeProject& project, Candidates& candidates, bool with_includes) {
  for (auto& [path, file] : candidates.files()) {
    Originals originals;
    for (const Unit& each : file.Units()) {
      const Part& part = file.patches.at(each.patch);
      if (with_includes && part.includes.empty()) continue;
      const char* reason = nullptr;
      for (const size_t unit : file.units)
        reason = reason != nullptr ? reason : Obstacle(project, unit, part, originals);
      if (reason != nullptr) candidates.FallBack(each.patch, reason);
    }
  }
}

}  // namespace

void Screen(const NativeProject& project, Candidates& candidates) {
  for (auto& [path, file] : candidates.files()) {
    const bool has_changes = std::ranges::any_of(
        file.patches, [](const auto& each) { return !each.second.parts.changes.empty(); });
    file.macros_vary =
        has_changes && file.units.size() > kMostAskedUnits && MacrosVary(project, file);
  }
  DropObstructed(project, candidates, false);
  ScreenDefinitions(project, candidates);
  DropObstructed(project, candidates, true);
  CompileWhatProbesMiss(project, candidates);
}

}  // namespace patchsieve
