// The encodings that input files and sources come in.
#pragma once

#include <string>
#include <string_view>

namespace patchsieve {

inline constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
inline constexpr char32_t kReplacementCharacter = 0xFFFD;

struct Character {
  char32_t value = 0;
  size_t size = 1;    // In bytes.
  bool valid = true;  // False for a byte that is not UTF-8; `value` then reads it as Latin-1.
};

// `text` must not be empty.
Character FirstCharacter(std::string_view text);

bool IsUtf8(std::string_view text);

void AppendUtf8(std::string& text, char32_t value);

std::string_view WithoutByteOrderMark(std::string_view text);

// Drops a byte-order mark, and turns UTF-16 and UTF-32 into UTF-8. Other bytes stay as they are.
// Throws InputError, without the file's name, for a file that ends within a character.
std::string DecodeInput(std::string bytes);

}  // namespace patchsieve
