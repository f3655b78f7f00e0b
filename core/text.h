// Small string helpers.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace patchsieve {

inline constexpr size_t kNowhere = std::string_view::npos;

// The pieces between separators. A final separator adds no empty piece.
std::vector<std::string_view> Split(std::string_view text, char separator);

std::string_view Trim(std::string_view text);

inline bool Contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

// Whether the word stands there with no letter, digit or underscore beside it.
bool HasWord(std::string_view text, std::string_view word);

std::string ReplaceAll(std::string text, std::string_view from, std::string_view to);

// One word for /bin/sh.
std::string ShellQuote(std::string_view word);

// Whether the text matches one of the globs, in which * also matches a slash.
bool MatchesAny(const std::vector<std::string>& globs, const std::string& text);

// The start and the end of a long text, about `limit` bytes together.
std::string Abridge(std::string_view text, size_t limit);

// Without the escape sequences by which compilers colour and link their messages.
std::string WithoutColours(std::string_view text);

// Valid UTF-8 without control characters other than tab and line feed, so that it can neither
// break a JSON file nor drive a terminal.
std::string Printable(std::string_view text);

}  // namespace patchsieve
