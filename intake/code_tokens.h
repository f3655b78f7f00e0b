// Splits C, C++ and Java into tokens without preprocessing it: enough to match brackets and names.
#pragma once

#include <string_view>
#include <vector>

namespace patchsieve {

struct CodeToken {
  std::string_view text;     // A word, a number, a literal, "::", "->" or one other character.
  bool starts_line = false;  // No token comes before it on its line.
  bool after_break = false;  // A directive or an empty line lies between it and the last token.
  size_t branch = 0;         // Equal for tokens in the same branch of the same #if.
  size_t partner = 0;        // For a bracket, the index of the other one; otherwise its own.

  bool IsWord() const;
};

// Leaves out comments, directives and `#if 0`. Where a branch of an #if leaves a bracket open or
// closes one, the later branches are left out too, since they would do so again.
std::vector<CodeToken> TokenizeCode(std::string_view code);

}  // namespace patchsieve
