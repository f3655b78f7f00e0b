#include "worker/native/include_effects.h"

#include <algorithm>
#include <utility>

#include "core/text.h"
#include "schema/alignment.h"
#include "schema/private_names.h"
#include "worker/native/brought_declarations.h"

namespace patchsieve {
namespace {

using Kind = Declaration::Kind;

// A header of the compiler's undoes its private requests each time that it is included.
std::vector<std::string_view> LinesOf(std::string_view text) {
  std::vector<std::string_view> lines = Split(text, '\n');
  for (std::string_view& line : lines) line = Trim(line);
  std::erase_if(lines, [](std::string_view line) {
    return line.empty() || line.starts_with("# ") || line.starts_with("#undef __need_");
  });
  return lines;
}

bool KeepsOwnLines(const Preprocessed& without, const Preprocessed& with) {
  std::vector<std::string_view> before = LinesOf(without.own_code), after = LinesOf(with.own_code);
  std::ranges::sort(before);
  std::ranges::sort(after);
  return std::ranges::includes(after, before);
}

void CompareMacros(const Preprocessed& without, const Preprocessed& with, IncludeEffects& effects) {
  for (const auto& [one, other] : {std::pair{&without, &with}, std::pair{&with, &without}}) {
    for (const auto& [name, definitions] : one->macros) {
      const auto found = other->macros.find(name);
      if (found == other->macros.end() || found->second != definitions ||
          one->removed.contains(name) != other->removed.contains(name) ||
          one->OwnChangesOf(name) != other->OwnChangesOf(name))
        effects.redefined.insert(name);
      if (!one->predefined.contains(name)) effects.movable.insert(name);
    }
  }
  // A patch may use a macro that the unpatched code does not, and so reach one of these.
  const auto is_affected = [&](const Token& token) {
    return effects.redefined.contains(token.text) || effects.declarations.contains(token.text) ||
           effects.redefined_in_std.contains(token.text);
  };
  for (size_t count = 0;
       std::exchange(count, effects.redefined.size()) != effects.redefined.size();) {
    for (const auto& [name, definition] : without.own_macros) {
      if (std::ranges::any_of(Lex(definition), is_affected)) effects.redefined.insert(name);
    }
  }
}

// Pragmas, variables, operators, specializations and the like. The system's are taken to be meant
// for any program.
ptrdiff_t CountActing(std::string_view own_code, bool is_cxx) {
  const std::vector<Token> tokens = Lex(own_code);
  return std::ranges::count_if(SplitDeclarations(tokens, is_cxx), [&](const Declaration& each) {
    const Token& first = tokens[each.first];
    if (each.kind != Kind::kCode) return each.kind == Kind::kOtherDirective;
    if (each.names.empty()) return !first.IsAmong("; static_assert _Static_assert");
    if (!is_cxx) return each.is_external && each.is_definition;
    const bool is_function = tokens[each.end - 1] == "}";
    const bool is_type = first.IsAmong("class struct union enum typedef using template constexpr");
    return each.is_definition ? !(is_function && (!each.is_external || first == "inline")) &&
                                    !first.IsAmong("typedef using template constexpr")
                              : !is_type && !each.is_external;
  });
}

// Whether the token is in an operand that is only checked, where an error may be an answer.
bool IsUnevaluated(std::span<const Token> tokens, size_t at) {
  int depth = 0;
  for (bool in_braces = false; at-- > 1;) {
    depth += tokens[at].IsAmong(") }") ? 1 : tokens[at].IsAmong("( {") ? -1 : 0;
    const bool leaves = depth < 0;
    if (depth > 0) continue;
    if (leaves && tokens[at] == "(" && tokens[at - 1].IsAmong("decltype sizeof noexcept"))
      return true;
    if ((leaves || in_braces) && tokens[at - 1] == "requires") return true;
    // The parameters of a requires-expression stand between the word and its braces.
    in_braces = leaves && tokens[at] == "{";
    depth = 0;
  }
  return false;
}

}  // namespace

bool UsesStd(std::span<const Token> tokens) {
  return std::ranges::adjacent_find(tokens, [](const Token& one, const Token& next) {
           return one == "namespace" && next.IsAmong("std ::");
         }) != tokens.end();
}

bool IncludeEffects::Affects(std::span<const Token> tokens, size_t at) const {
  const std::string_view name = tokens[at].text, before = at > 0 ? tokens[at - 1].text : "";
  if (redefined.contains(name)) return true;
  if (before == "." || before == "->") return false;
  if (redefined_in_std.contains(name) && (before == "::" || sees_std || UsesStd(tokens)))
    return true;
  // A call may find another overload, or a prototype. The standard library's overloads agree, so
  // they matter only to code that asks whether there is one.
  if (!declarations.contains(name) || at < 2 || at + 1 == tokens.size() || tokens[at + 1] != "(")
    return false;
  return before != "::" || !tokens[at - 2].IsAmong("std >") ||
         (tokens[at - 2] == "std" && IsUnevaluated(tokens, at));
}

bool IncludeEffects::AffectsText(std::string_view text, std::string_view original) const {
  const std::vector<Token> tokens = LexIntoDirectives(text);
  size_t new_condition_end = 0;
  for (size_t at = 0; at < tokens.size(); ++at) {
    const Token& token = tokens[at];
    const std::string_view directive = DirectiveName(token);
    if ((directive.starts_with("if") || directive.starts_with("elif")) &&
        !Contains(original, token.text))
      new_condition_end = token.end();
    if (Affects(tokens, at) || (token.begin < new_condition_end && movable.contains(token.text)))
      return true;
  }
  return false;
}

IncludeEffects CompareUnits(const Preprocessed& without, const Preprocessed& with, bool is_cxx) {
  if (LinesOf(without.text) == LinesOf(with.text)) return {.is_idle = true};
  IncludeEffects effects;
  effects.changes_others =
      !KeepsOwnLines(without, with) ||
      CountActing(with.own_code, is_cxx) > CountActing(without.own_code, is_cxx);
  CompareDeclarations(without, with, is_cxx, effects);
  CompareMacros(without, with, effects);
  return effects;
}

}  // namespace patchsieve
