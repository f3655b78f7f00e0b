#include "schema/link_blame.h"

#include <algorithm>

#include "core/text.h"

namespace patchsieve {
namespace {

// "run" for `ns::Task::run(int) const`.
std::string LastName(const std::string& symbol) {
  std::string name;
  int depth = 0;
  for (const Token& token : Lex(symbol)) {
    if (depth == 0 && token == "(" && !name.empty()) break;
    if (token == "<" || token == "[" || token == "(") ++depth;
    if (token == ">" || token == "]" || token == ")") --depth;
    if (token == ">>") depth -= 2;
    if (depth == 0 && token.kind == Token::Kind::kWord) name = token.text;
  }
  return name;
}

// Whether the change calls the name before anything that could keep the call from being compiled.
bool CallsAtOnce(const SourceFile& file, const FunctionChange& change, const std::string& name) {
  const std::vector<Token> before = Lex(file.BodyOf(*change.function)), after = Lex(change.body);
  auto token = std::ranges::mismatch(before, after, {}, &Token::text, &Token::text).in2;
  constexpr std::string_view kLeaves = "( return goto break continue throw";
  bool may_leave = false;
  for (auto earlier = token; earlier != after.begin() && !earlier[-1].IsAmong("; { }"); --earlier) {
    if (earlier[-1].IsAmong("sizeof typeof __typeof__ decltype _Generic ? && ||")) return false;
    may_leave |= earlier[-1].IsAmong(kLeaves);
  }
  // A bracket that the unchanged text has opened may hold a condition, which is now another.
  for (int depth = 0; token != after.end() && *token != name; ++token) {
    const bool is_macro =
        token->kind == Token::Kind::kWord &&
        std::ranges::none_of(token->text, [](char c) { return c >= 'a' && c <= 'z'; });
    depth += static_cast<int>(*token == "(") - static_cast<int>(*token == ")");
    may_leave |= token->IsAmong(kLeaves);
    if (token->kind == Token::Kind::kDirective || is_macro || depth < 0 ||
        (may_leave && *token == ";") ||
        token->IsAmong("if else while for switch case ? && || sizeof } . ->"))
      return false;
  }
  return token != after.end() && token[1] == "(";
}

}  // namespace

LinkBlame BlameUndefined(const std::string& symbol, const std::vector<LinkSuspect>& suspects) {
  const std::string name = LastName(WithoutPrivateNames(symbol));
  const bool may_be_overloaded = name != symbol;
  LinkBlame blame;
  if (name.empty()) return blame;
  const bool is_private = Contains(symbol, kPrivateMark);
  for (const auto& [patch, parts] : suspects) {
    if (is_private) {
      if (HasWord(symbol, PrivateName(name, patch))) blame.unsure.push_back(patch);
      continue;
    }
    bool is_unsure = std::ranges::any_of(
        parts->helpers, [&](const Helper& helper) { return Mentions(helper.text, name); });
    for (const FunctionChange& change : parts->changes) {
      const std::string_view before = parts->file->BodyOf(*change.function);
      if (!AddsMention(before, change.body, name)) continue;
      is_unsure = may_be_overloaded || !CallsAtOnce(*parts->file, change, name);
      if (is_unsure) continue;
      const size_t line =
          std::count(before.begin(), std::ranges::mismatch(before, change.body).in1, '\n');
      blame.callers[{change.function, line}].push_back(patch);
      break;
    }
    if (is_unsure) blame.unsure.push_back(patch);
  }
  return blame;
}

}  // namespace patchsieve
