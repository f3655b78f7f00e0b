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

}  // namespace

bool AddsMentionOfSymbol(size_t patch, const FilePatch& parts, const std::string& symbol) {
  const std::string name = LastName(WithoutPrivateNames(symbol));
  if (name.empty()) return false;
  if (Contains(symbol, kPrivateMark)) return HasWord(symbol, PrivateName(name, patch));
  return std::ranges::any_of(parts.helpers,
                             [&](const Helper& helper) { return Mentions(helper.text, name); }) ||
         std::ranges::any_of(parts.changes, [&](const FunctionChange& change) {
           return AddsMention(parts.file->BodyOf(*change.function), change.body, name);
         });
}

}  // namespace patchsieve
