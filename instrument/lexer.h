// Splits C and C++ text into tokens as written, before any preprocessing. It needs no compiler
// flags, and spares the worker from loading Clang.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace patchsieve {

struct Token {
  enum class Kind : uint8_t {
    kWord,       // An identifier or a keyword.
    kLiteral,    // A number, a character or a string.
    kSymbol,     // An operator or a bracket.
    kDirective,  // A whole preprocessor line, with its continuations.
    kBroken,     // An unfinished comment, character or string.
  };

  std::string_view text;
  size_t begin = 0;
  Kind kind = Kind::kSymbol;
  bool spaced = false;  // White space or a comment precedes it.

  size_t end() const { return begin + text.size(); }
  bool operator==(std::string_view spelling) const { return text == spelling; }
  // `words` has a space between its entries.
  bool IsAmong(std::string_view words) const;
};

// The first token at or after `offset`, which must be 0 or the end of a token.
std::optional<Token> NextToken(std::string_view source, size_t offset);

std::vector<Token> Lex(std::string_view source);

// "if" for `#  if A`; empty for other tokens.
std::string_view DirectiveName(const Token& token);

// Whether each #if in tokens[begin, end) has its #else and #endif there, and the reverse.
bool ConditionalsPair(const std::vector<Token>& tokens, size_t begin, size_t end);

// The index of the first token that begins at or after `offset`.
size_t TokenAt(const std::vector<Token>& tokens, size_t offset);

}  // namespace patchsieve
