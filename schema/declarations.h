// Splits text into its declarations at namespace or class scope, by its tokens alone. Macros can
// mislead this, so Clang checks what follows from it.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "instrument/lexer.h"

namespace patchsieve {

struct Declaration {
  enum class Kind : uint8_t {
    kCode,
    kMacro,  // #define or #undef
    kInclude,
    kConditional,
    kOtherDirective,
    kFrame,  // Of a class: its head, its end, an access specifier or a directive.
    kOpen,   // Of a namespace, or of extern "C".
    kClose,
  };

  Kind kind = Kind::kCode;
  size_t first = 0, end = 0;  // Tokens.
  // Empty where none is plain to see, as for an operator, a class's member or a macro's call.
  std::vector<std::string_view> names;
  bool is_external = false;  // A function or a variable that other units can refer to.
  bool is_definition = false;
  bool is_in_class = false;
  // Of a member that leaves its class's objects as they are: no field, and nothing virtual. This
  // may be its definition outside the class.
  std::string_view member;
};

std::vector<Declaration> SplitDeclarations(std::span<const Token> tokens, bool is_cxx);

// A class's definition in pieces: its head, each member, and its end. Empty for other declarations.
std::vector<Declaration> SplitClass(std::span<const Token> tokens, const Declaration& whole);

// The index after the bracket that closes tokens[open]. Of each #if only the first branch counts.
std::optional<size_t> SkipBrackets(std::span<const Token> tokens, size_t open);

}  // namespace patchsieve
