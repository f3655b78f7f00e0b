#include "worker/native/shown_names.h"

#include <algorithm>

#include "core/text.h"

namespace patchsieve {
namespace {

using Tokens = std::span<const Token>;

bool HasPrivateName(Tokens tokens) {
  return std::ranges::any_of(tokens, [](const Token& token) {
    return token.kind == Token::Kind::kWord && Contains(token.text, kPrivateMark);
  });
}

// What a macro gives may be another macro, which then takes the next group.
Tokens GroupsAt(Tokens tokens, size_t first, std::string_view opening) {
  size_t end = first;
  while (end < tokens.size() && tokens[end] == opening)
    end = SkipBrackets(tokens, end).value_or(tokens.size());
  return tokens.subspan(first, end - first);
}

bool QuotesPrivateName(const MacroTraits& macros, Tokens tokens) {
  if (!HasPrivateName(tokens)) return false;
  for (size_t at = 0; at < tokens.size(); ++at) {
    const std::string_view text = tokens[at].text;
    if (text == "[" && HasPrivateName(GroupsAt(tokens, at + 1, "["))) return true;
    if (!macros.Has(text, MacroTraits::kQuotes)) continue;
    // One that is handed on may be called with anything.
    const Tokens arguments = GroupsAt(tokens, at + 1, "(");
    if (macros.Has(text, MacroTraits::kHandsOnQuoting) || HasPrivateName(arguments) ||
        (arguments.empty() && macros.Has(text, MacroTraits::kTakesArguments)))
      return true;
  }
  return false;
}

// As dlsym, assembly and _Pragma do.
bool NamesHelperInString(const FilePatch& parts, Tokens tokens) {
  const bool has_code = std::ranges::any_of(
      tokens, [](const Token& token) { return token.IsAmong("asm __asm __asm__ _Pragma"); });
  return std::ranges::any_of(tokens, [&](const Token& token) {
    return token.kind == Token::Kind::kLiteral && std::ranges::any_of(parts.names, [&](auto& name) {
             return (has_code || name.second.is_external) && Contains(token.text, name.first);
           });
  });
}

// A new macro's traits are in no table, so it must not be able to quote another private name.
bool DefinesQuotingMacro(const MacroTraits& macros, std::string_view helper) {
  return std::ranges::any_of(Lex(helper), [&](const Token& token) {
    if (DirectiveName(token) != "define") return false;
    const std::vector<Token> inner = LexIntoDirectives(token.text);
    const bool has_parameters = inner.size() > 2 && inner[2] == "(" && !inner[2].spaced;
    return (has_parameters && macros.AnyHas(inner, MacroTraits::kTakesArguments)) ||
           std::ranges::any_of(inner, [](const Token& each) { return each.IsAmong("# ##"); });
  });
}

}  // namespace

bool MayShowPrivateName(const MacroTraits& macros, const FilePatch& parts) {
  if (parts.names.empty()) return false;
  const auto shows = [&](std::string_view text, Tokens tokens) {
    return HasWord(text, "typeid") || QuotesPrivateName(macros, tokens) ||
           NamesHelperInString(parts, tokens);
  };
  const auto helper_shows = [&](const Helper& helper) {
    const std::vector<Token> tokens = LexIntoDirectives(helper.text);
    return !helper.is_include &&
           (shows(helper.text, tokens) || macros.AnyHas(tokens, MacroTraits::kNamesFunction) ||
            (parts.names.size() > 1 && DefinesQuotingMacro(macros, helper.text)));
  };
  return std::ranges::any_of(parts.helpers, helper_shows) ||
         std::ranges::any_of(parts.changes, [&](const FunctionChange& change) {
           return shows(change.body, Lex(change.body));
         });
}

}  // namespace patchsieve
