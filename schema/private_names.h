// What a patch adds or redefines gets a name of its own, so that no other patch can see it.
#pragma once

#include <map>
#include <span>
#include <string>

#include "instrument/lexer.h"

namespace patchsieve {

struct PrivateUse {
  bool is_macro = false;
  bool is_external = false;
  bool is_defined = false;  // As a function or a variable.
  bool replaces = false;    // The unpatched file declares it too.
  bool is_member = false;
};

// By the name as written.
using PrivateNames = std::map<std::string, PrivateUse, std::less<>>;

std::string PrivateName(std::string_view name, size_t patch);

// The text with these words made private to the patch, except where they name an old member.
std::string Privatize(std::string_view text, const PrivateNames& names, size_t patch);

// Takes the marks of PrivateName out of a compiler's message.
std::string WithoutPrivateNames(std::string message);

// Whether Privatize would change one of the tokens.
bool MentionsAny(std::span<const Token> tokens, const PrivateNames& names);

// Whether the text holds this identifier.
bool Mentions(std::string_view text, std::string_view word);

// Whether `after` holds it more often. `before` may name it too, in code that is not compiled.
bool AddsMention(std::string_view before, std::string_view after, std::string_view word);

// Whether a backslash stands in a word, to join two lines or to give a character by its number.
// Lex takes that for two words.
bool SplitsWord(std::string_view text);

// As Lex, with each directive followed by the tokens after its name. A header's name gives none.
std::vector<Token> LexIntoDirectives(std::string_view text);

}  // namespace patchsieve
