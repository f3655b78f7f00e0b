#include "worker/native/lasting_statements.h"

#include <algorithm>

namespace patchsieve {
namespace {

bool Annotates(const MacroTraits& macros, std::span<const Token> tokens) {
  return macros.AnyHas(tokens, MacroTraits::kAnnotates) ||
         std::ranges::adjacent_find(tokens, [](const Token& one, const Token& next) {
           return one == "[" && next == "[";
         }) != tokens.end();
}

// The text's macros and statements in braces that annotate, without their layout.
std::set<std::string> AnnotationsIn(const MacroTraits& macros, std::string_view text) {
  const std::vector<Token> tokens = Lex(text);
  std::set<std::string> found;
  const auto note = [&](std::span<const Token> statement) {
    if (!Annotates(macros, statement)) return;
    std::string spelling;
    for (const Token& token : statement) spelling.append(token.text).push_back(' ');
    found.insert(std::move(spelling));
  };
  int depth = 0;
  for (auto first = tokens.begin(), at = first; at != tokens.end(); ++at) {
    if (DirectiveName(*at) == "define") note(LexIntoDirectives(at->text));
    if (!at->IsAmong("; { }")) continue;
    if (depth > 0) note({first, at});
    depth += *at == "{" ? 1 : *at == "}" ? -1 : 0;
    first = at + 1;
  }
  return found;
}

}  // namespace

bool MayChangeLastingStatement(const MacroTraits& macros, const FilePatch& parts) {
  const auto differs = [&](const FunctionChange& change) {
    return AnnotationsIn(macros, change.body) !=
           AnnotationsIn(macros, parts.file->BodyOf(*change.function));
  };
  // A helper may be a copy of one of the file's functions.
  const auto adds = [&](const Helper& helper) {
    const std::set<std::string> own = AnnotationsIn(macros, helper.text);
    return !own.empty() && !std::ranges::includes(AnnotationsIn(macros, parts.file->text()), own);
  };
  return std::ranges::any_of(parts.changes, differs) || std::ranges::any_of(parts.helpers, adds);
}

}  // namespace patchsieve
