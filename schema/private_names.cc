#include "schema/private_names.h"

#include <algorithm>

#include "core/text.h"
#include "instrument/analysis.h"

namespace patchsieve {
namespace {

bool IsPrivateAt(std::span<const Token> tokens, size_t at, const PrivateNames& names) {
  const auto name = names.find(tokens[at].text);
  if (name == names.end()) return false;
  if (name->second.is_macro || name->second.is_member || at == 0) return true;
  if (tokens[at - 1] != "." && tokens[at - 1] != "->") return true;
  // A base class, a trailing return type and a requirement look like members, and must not keep
  // the old meaning.
  if (at + 1 < tokens.size() && tokens[at + 1].IsAmong(":: {")) return true;
  return name->second.replaces && at > 2 &&
         (tokens[at - 2].IsAmong(") } & && const volatile constexpr noexcept mutable") ||
          (tokens[at - 2] == "]" && tokens[at - 3].IsAmong("[ ]")));
}

}  // namespace

std::string PrivateName(std::string_view name, size_t patch) {
  return std::string(name).append(kPrivateMark).append(std::to_string(patch));
}

std::string Privatize(std::string_view text, const PrivateNames& names, size_t patch) {
  if (names.empty()) return std::string(text);
  const std::vector<Token> tokens = LexIntoDirectives(text);
  std::string result;
  size_t copied = 0;
  for (size_t at = 0; at < tokens.size(); ++at) {
    if (!IsPrivateAt(tokens, at, names)) continue;
    result += text.substr(copied, tokens[at].begin - copied);
    result += PrivateName(tokens[at].text, patch);
    copied = tokens[at].end();
  }
  return result += text.substr(copied);
}

std::string WithoutPrivateNames(std::string message) {
  for (size_t at = 0; (at = message.find(kPrivateMark, at)) != std::string::npos;) {
    message.erase(at, message.find_first_not_of("0123456789", at + kPrivateMark.size()) - at);
  }
  return message;
}

bool MentionsAny(std::span<const Token> tokens, const PrivateNames& names) {
  for (size_t at = 0; !names.empty() && at < tokens.size(); ++at) {
    if (tokens[at].kind == Token::Kind::kDirective
            ? MentionsAny(std::span<const Token>(LexIntoDirectives(tokens[at].text)).subspan(1),
                          names)
            : IsPrivateAt(tokens, at, names))
      return true;
  }
  return false;
}

bool Mentions(std::string_view text, std::string_view word) {
  return HasWord(text, word) &&
         std::ranges::any_of(LexIntoDirectives(text),
                             [&](const Token& token) { return token == word; });
}

bool AddsMention(std::string_view before, std::string_view after, std::string_view word) {
  return Contains(after, word) && std::ranges::count(Lex(after), word, &Token::text) >
                                      std::ranges::count(Lex(before), word, &Token::text);
}

bool SplitsWord(std::string_view text) {
  if (!Contains(text, "\\\n") && !Contains(text, "\\\r\n") && !Contains(text, "\\u") &&
      !Contains(text, "\\U"))
    return false;
  const std::vector<Token> tokens = LexIntoDirectives(text);
  return std::ranges::adjacent_find(tokens, [&](const Token& one, const Token& next) {
           if (one == "\\" && next.kind == Token::Kind::kWord) return true;
           if (one.kind != Token::Kind::kWord || next.begin < one.end() ||
               (next.kind != Token::Kind::kWord && std::isdigit(next.text[0]) == 0))
             return false;
           const std::string_view gap = text.substr(one.end(), next.begin - one.end());
           return gap == "\\\n" || gap == "\\\r\n";
         }) != tokens.end();
}

std::vector<Token> LexIntoDirectives(std::string_view text) {
  std::vector<Token> tokens;
  for (const Token& token : Lex(text)) {
    tokens.push_back(token);
    const std::string_view name = DirectiveName(token);
    if (name.empty()) continue;
    std::optional<Token> inner = NextToken(token.text, name.end() - token.text.begin());
    if (name == "include" && inner && inner->kind != Token::Kind::kWord) continue;
    for (; inner; inner = NextToken(token.text, inner->end())) {
      tokens.push_back({inner->text, token.begin + inner->begin,
                        inner->kind == Token::Kind::kDirective ? Token::Kind::kSymbol : inner->kind,
                        inner->spaced});
    }
  }
  return tokens;
}

}  // namespace patchsieve
