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
  bool returns = false;
  for (; token != after.end() && *token != name; ++token) {
    const std::string word = " " + std::string(token->text) + " ";
    const bool is_macro =
        token->kind == Token::Kind::kWord &&
        std::ranges::none_of(token->text, [](char c) { return c >= 'a' && c <= 'z'; });
    if (token->kind == Token::Kind::kDirective || is_macro || (returns && *token == ";") ||
        Contains(
            " if else while for switch case ? && || sizeof break continue goto exit abort . -> ",
            word)) {
      return false;
    }
    returns |= *token == "return";
  }
  return token != after.end() && token[1] == "(";
}

}  // namespace

std::map<size_t, bool> BlameUndefined(const std::string& symbol,
                                      const std::vector<LinkSuspect>& suspects) {
  const std::string name = LastName(WithoutPrivateNames(symbol));
  const bool may_be_overloaded = name != symbol;
  std::map<size_t, bool> blamed;
  if (name.empty()) return blamed;
  for (const auto& [patch, parts] : suspects) {
    for (const FunctionChange& change : parts->changes) {
      if (!Mentions(change.body, name) || Mentions(parts->file->BodyOf(*change.function), name))
        continue;
      blamed[patch] |= !may_be_overloaded && CallsAtOnce(*parts->file, change, name);
    }
    for (const Helper& helper : parts->helpers) {
      if (Mentions(helper.text, name)) blamed.try_emplace(patch, false);
    }
  }
  if (blamed.size() == 1 && !may_be_overloaded) blamed.begin()->second = true;
  return blamed;
}

}  // namespace patchsieve
