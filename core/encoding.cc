#include "core/encoding.h"

#include <fmt/core.h>

#include <array>

#include "core/error.h"

namespace patchsieve {
namespace {

using namespace std::string_view_literals;

bool IsSurrogate(char32_t value) { return value >= 0xD800 && value <= 0xDFFF; }

std::string FromWide(std::string_view bytes, size_t width, bool big_endian) {
  if (bytes.size() % width != 0) {
    throw InputError(fmt::format("the file is UTF-{}, but ends within a character", width * 8));
  }
  const auto unit = [&](size_t at) {
    char32_t value = 0;
    for (size_t i = 0; i < width && at < bytes.size(); ++i) {
      value = value << 8 | static_cast<unsigned char>(bytes[at + (big_endian ? i : width - 1 - i)]);
    }
    return value;
  };
  std::string text;
  for (size_t at = 0; at < bytes.size(); at += width) {
    char32_t value = unit(at);
    if ((value & ~0x3FFU) == 0xD800 && (unit(at + width) & ~0x3FFU) == 0xDC00) {
      at += width;
      value = 0x10000 + ((value & 0x3FF) << 10 | (unit(at) & 0x3FF));
    }
    AppendUtf8(text, IsSurrogate(value) || value > 0x10FFFF ? kReplacementCharacter : value);
  }
  return std::string(WithoutByteOrderMark(text));
}

}  // namespace

Character FirstCharacter(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead};
  const Character stray{lead, 1, false};
  const size_t size = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < size) return stray;
  char32_t value = lead & (0x7FU >> size);
  for (const char byte : text.substr(1, size - 1)) {
    if ((byte & 0xC0) != 0x80) return stray;
    value = value << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 5> kLeast = {0, 0, 0x80, 0x800, 0x10000};
  if (value < kLeast[size] || value > 0x10FFFF || IsSurrogate(value)) return stray;
  return {value, size};
}

bool IsUtf8(std::string_view text) {
  while (!text.empty()) {
    const Character first = FirstCharacter(text);
    if (!first.valid) return false;
    text.remove_prefix(first.size);
  }
  return true;
}

void AppendUtf8(std::string& text, char32_t value) {
  if (value < 0x80) return text.push_back(static_cast<char>(value));
  int rest = value < 0x800 ? 1 : value < 0x10000 ? 2 : 3;
  text += static_cast<char>(0xFF80 >> rest | value >> 6 * rest);
  while (rest-- > 0) text += static_cast<char>(0x80 | (value >> 6 * rest & 0x3F));
}

std::string_view WithoutByteOrderMark(std::string_view text) {
  while (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  return text;
}

std::string DecodeInput(std::string bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return FromWide(bytes, 4, false);
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return FromWide(bytes, 4, true);
  if (bytes.starts_with("\xFF\xFE")) return FromWide(bytes, 2, false);
  if (bytes.starts_with("\xFE\xFF")) return FromWide(bytes, 2, true);
  // Every format starts with ASCII, so UTF-16 without a mark shows by its zero bytes.
  if (bytes.size() >= 4 && (bytes[0] == 0) != (bytes[1] == 0) &&
      (bytes[0] == 0) == (bytes[2] == 0) && (bytes[1] == 0) == (bytes[3] == 0)) {
    return FromWide(bytes, 2, bytes[0] == 0);
  }
  bytes.erase(0, bytes.size() - WithoutByteOrderMark(bytes).size());
  return bytes;
}

}  // namespace patchsieve
