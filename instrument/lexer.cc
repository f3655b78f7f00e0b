#include "instrument/lexer.h"

#include <algorithm>
#include <array>
#include <string>

namespace patchsieve {
namespace {

constexpr size_t kNone = std::string_view::npos;

bool IsDigit(char c) { return c >= '0' && c <= '9'; }

bool IsWordChar(char c) {
  return IsDigit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || c == '$' ||
         (c & 0x80) != 0;
}

bool IsSpace(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

// The length of a backslash with its line end at `at`, or 0.
size_t SpliceAt(std::string_view source, size_t at) {
  if (source[at] != '\\') return 0;
  const size_t end = source.find_first_not_of(" \t\r", at + 1);
  return end != kNone && source[end] == '\n' ? end + 1 - at : 0;
}

// The end of the comment at `at`: `at` itself where there is none, kNone where it is unfinished.
size_t SkipComment(std::string_view source, size_t at) {
  if (source[at] != '/' || at + 1 == source.size()) return at;
  if (source[at + 1] == '*') {
    const size_t close = source.find("*/", at + 2);
    return close == kNone ? kNone : close + 2;
  }
  if (source[at + 1] != '/') return at;
  while (at < source.size() && source[at] != '\n') at += std::max<size_t>(1, SpliceAt(source, at));
  return at;
}

size_t SkipQuoted(std::string_view source, size_t at) {
  const char quote = source[at++];
  while (at < source.size() && source[at] != '\n') {
    if (source[at] == quote) return at + 1;
    at += source[at] == '\\' ? std::max<size_t>(2, SpliceAt(source, at)) : 1;
  }
  return kNone;
}

size_t SkipRawString(std::string_view source, size_t quote) {
  const size_t open = source.find('(', quote);
  if (open == kNone) return kNone;
  const std::string closer = ")" + std::string(source.substr(quote + 1, open - quote - 1)) + "\"";
  const size_t close = source.find(closer, open);
  return close == kNone ? kNone : close + closer.size();
}

size_t SkipDirective(std::string_view source, size_t at) {
  while (at < source.size() && source[at] != '\n') {
    size_t next = SkipComment(source, at);
    if (next == kNone) return kNone;
    if (source[at] == '"' || source[at] == '\'') next = SkipQuoted(source, at);
    at = next != kNone && next != at ? next : at + std::max<size_t>(1, SpliceAt(source, at));
  }
  return at;
}

size_t SkipNumber(std::string_view source, size_t at) {
  for (++at; at < source.size(); ++at) {
    const char c = source[at];
    const bool sign =
        (c == '+' || c == '-') && std::string_view("eEpP").find(source[at - 1]) != kNone;
    const bool separator = c == '\'' && at + 1 < source.size() && IsWordChar(source[at + 1]);
    if (!IsWordChar(c) && c != '.' && !sign && !separator) break;
  }
  return at;
}

size_t SkipSymbol(std::string_view source, size_t at) {
  static constexpr std::array<std::string_view, 27> kLong = {
      "<<=", ">>=", "...", "->*", "<=>", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=",
      "&&",  "||",  "+=",  "-=",  "*=",  "/=", "%=", "&=", "|=", "^=", "::", ".*", "##"};
  for (const std::string_view symbol : kLong) {
    if (symbol[0] == source[at] && source.substr(at).starts_with(symbol)) return at + symbol.size();
  }
  return at + 1;
}

std::pair<Token::Kind, size_t> SkipToken(std::string_view source, size_t at, bool line_start) {
  const char first = source[at];
  if (first == '#' && line_start) return {Token::Kind::kDirective, SkipDirective(source, at)};
  if (first == '"' || first == '\'') return {Token::Kind::kLiteral, SkipQuoted(source, at)};
  if (IsDigit(first) || (first == '.' && at + 1 < source.size() && IsDigit(source[at + 1]))) {
    return {Token::Kind::kLiteral, SkipNumber(source, at)};
  }
  if (!IsWordChar(first)) return {Token::Kind::kSymbol, SkipSymbol(source, at)};
  size_t end = at;
  while (end < source.size() && IsWordChar(source[end])) ++end;
  if (end < source.size() && (source[end] == '"' || source[end] == '\'')) {
    std::string_view prefix = source.substr(at, end - at);
    const bool raw = prefix.ends_with('R') && source[end] == '"';
    if (raw) prefix.remove_suffix(1);
    if (prefix.empty() || prefix == "L" || prefix == "u" || prefix == "U" || prefix == "u8") {
      return {Token::Kind::kLiteral, raw ? SkipRawString(source, end) : SkipQuoted(source, end)};
    }
  }
  return {Token::Kind::kWord, end};
}

}  // namespace

bool Token::IsAmong(std::string_view words) const {
  for (size_t from = 0, to = 0; to != kNone; from = to + 1) {
    to = words.find(' ', from);
    if (words.substr(from, to - from) == text) return true;
  }
  return false;
}

std::optional<Token> NextToken(std::string_view source, size_t offset) {
  bool line_start = offset == 0;
  size_t at = offset == 0 && source.starts_with("\xef\xbb\xbf") ? 3 : offset;
  while (at < source.size()) {
    const size_t next = IsSpace(source[at]) ? at + 1 : SkipComment(source, at);
    if (next == kNone) return Token{source.substr(at), at, Token::Kind::kBroken, true};
    line_start |= source[at] == '\n';
    const size_t splice = SpliceAt(source, at);
    if (next == at && splice == 0) break;
    at = next + splice;
  }
  if (at >= source.size()) return std::nullopt;
  const auto [kind, end] = SkipToken(source, at, line_start);
  if (end != kNone) return Token{source.substr(at, end - at), at, kind, at != offset};
  return Token{source.substr(at, source.find('\n', at) - at), at, Token::Kind::kBroken, true};
}

std::vector<Token> Lex(std::string_view source) {
  std::vector<Token> tokens;
  for (auto token = NextToken(source, 0); token; token = NextToken(source, token->end())) {
    tokens.push_back(*token);
  }
  return tokens;
}

std::string_view DirectiveName(const Token& token) {
  if (token.kind != Token::Kind::kDirective) return {};
  const std::optional<Token> name = NextToken(token.text, 1);
  return name ? name->text : std::string_view();
}

bool ConditionalsPair(const std::vector<Token>& tokens, size_t begin, size_t end) {
  size_t depth = 0;
  for (size_t at = begin; at < end; ++at) {
    const std::string_view name = DirectiveName(tokens[at]);
    if (depth == 0 && (name.starts_with("el") || name == "endif")) return false;
    if (name.starts_with("if")) ++depth;
    if (name == "endif") --depth;
  }
  return depth == 0;
}

size_t TokenAt(const std::vector<Token>& tokens, size_t offset) {
  return std::ranges::lower_bound(tokens, offset, {}, &Token::begin) - tokens.begin();
}

}  // namespace patchsieve
