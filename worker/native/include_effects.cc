#include "worker/native/include_effects.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "core/text.h"
#include "schema/alignment.h"
#include "schema/private_names.h"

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

// For each name, a hash of each of its declarations.
using Declared = std::unordered_map<std::string_view, std::set<size_t>>;

Declared DeclaredIn(std::string_view text, bool is_cxx) {
  std::vector<Token> tokens = Lex(text);
  std::erase_if(tokens, [](const Token& token) { return token.kind == Token::Kind::kDirective; });
  Declared declared;
  for (const Declaration& declaration : SplitDeclarations(tokens, is_cxx)) {
    std::string words;
    for (const Token& token : TokensOf(tokens, declaration)) words.append(token.text) += ' ';
    for (const std::string_view name : declaration.names)
      declared[name].insert(std::hash<std::string>()(words));
  }
  return declared;
}

// A system header that comes before the project has set its feature macros declares less.
void CompareDeclarations(Declared without, Declared with, bool is_cxx, IncludeEffects& effects) {
  for (const auto& [name, before] : without) {
    if (!std::ranges::includes(with[name], before)) effects.redefined.emplace(name);
  }
  for (const auto& [name, after] : with) {
    if (is_cxx ? without[name] != after : without[name].empty()) effects.declarations.emplace(name);
  }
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
    return effects.redefined.contains(token.text) || effects.declarations.contains(token.text);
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

}  // namespace

bool IncludeEffects::Affects(std::span<const Token> tokens, size_t at) const {
  if (redefined.contains(tokens[at].text)) return true;
  // A call may find another overload, or a prototype. The standard library's overloads agree.
  return declarations.contains(tokens[at].text) && at > 1 && at + 1 < tokens.size() &&
         tokens[at + 1] == "(" && tokens[at - 1] != "." && tokens[at - 1] != "->" &&
         !(tokens[at - 1] == "::" && tokens[at - 2].IsAmong("std >"));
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
  CompareDeclarations(DeclaredIn(without.text, is_cxx), DeclaredIn(with.text, is_cxx), is_cxx,
                      effects);
  const std::vector<Token> code = Lex(without.own_code);
  effects.changes_others =
      !KeepsOwnLines(without, with) ||
      CountActing(with.own_code, is_cxx) > CountActing(without.own_code, is_cxx);
  for (size_t at = 0; at < code.size(); ++at) effects.changes_others |= effects.Affects(code, at);
  CompareMacros(without, with, effects);
  return effects;
}

}  // namespace patchsieve
