#include "instrument/attributes.h"

#include <algorithm>

namespace patchsieve {

bool LeavesBodyAlone(std::string_view attribute) {
  if (attribute.size() > 4 && attribute.starts_with("__") && attribute.ends_with("__"))
    attribute = attribute.substr(2, attribute.size() - 4);
  return Token{attribute}.IsAmong(
      "visibility unused maybe_unused used warn_unused_result nodiscard noinline cold hot leaf "
      "likely unlikely");
}

std::set<std::string> AnnotatedNames(std::span<const Token> tokens) {
  std::set<std::string> names;
  size_t first = 0;
  int depth = 0, attribute_depth = 0;  // The second is 0 outside a list of attributes.
  bool is_annotated = false;
  for (size_t at = 0; at < tokens.size(); ++at) {
    const Token &token = tokens[at], &next = tokens[std::min(at + 1, tokens.size() - 1)];
    if (token.IsAmong("__attribute__ __attribute") || (token == "[" && next == "["))
      attribute_depth = depth + 2;
    if (token.IsAmong("( [")) ++depth;
    if (token.IsAmong(") ]") && --depth < attribute_depth) attribute_depth = 0;
    is_annotated |=
        token == "_Noreturn" || (attribute_depth > 0 && depth == attribute_depth && next != "::" &&
                                 token.kind == Token::Kind::kWord && !LeavesBodyAlone(token.text));
    if (depth > 0 || !token.IsAmong("; { }")) continue;
    for (; token == ";" && is_annotated && first < at; ++first) {
      if (tokens[first].kind == Token::Kind::kWord) names.emplace(tokens[first].text);
    }
    first = at + 1;
    is_annotated = false;
  }
  return names;
}

}  // namespace patchsieve
