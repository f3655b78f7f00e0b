#include "core/text.h"

#include <fnmatch.h>

#include <algorithm>
#include <cctype>

namespace patchsieve {
namespace {

// The length of the printable character of several bytes at the start of `text`, or 0.
size_t SequenceLength(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return 0;
  char32_t code = lead & (0x7f >> length);
  for (size_t at = 1; at < length; ++at) {
    if ((text[at] & 0xc0) != 0x80) return 0;
    code = code << 6 | (text[at] & 0x3f);
  }
  const char32_t least = length == 4 ? 0x10000 : length == 3 ? 0x800 : 0xa0;
  return code >= least && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) ? length : 0;
}

}  // namespace

std::vector<std::string_view> Split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  while (!text.empty()) {
    const size_t end = std::min(text.find(separator), text.size());
    pieces.push_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return pieces;
}

std::string_view Trim(std::string_view text) {
  const size_t begin = text.find_first_not_of(" \t\r\n");
  if (begin == std::string_view::npos) return {};
  return text.substr(begin, text.find_last_not_of(" \t\r\n") + 1 - begin);
}

bool HasWord(std::string_view text, std::string_view word) {
  const auto continues = [&](size_t at) {
    return at < text.size() &&
           (std::isalnum(static_cast<unsigned char>(text[at])) != 0 || text[at] == '_');
  };
  for (size_t at = text.find(word); at != kNowhere; at = text.find(word, at + 1)) {
    if (!continues(at - 1) && !continues(at + word.size())) return true;
  }
  return false;
}

std::string ReplaceAll(std::string text, std::string_view from, std::string_view to) {
  for (size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

std::string ShellQuote(std::string_view word) {
  const bool safe = !word.empty() && std::ranges::all_of(word, [](unsigned char c) {
    return std::isalnum(c) != 0 || Contains("_-+./:,=@", std::string(1, static_cast<char>(c)));
  });
  return safe ? std::string(word) : "'" + ReplaceAll(std::string(word), "'", "'\\''") + "'";
}

bool MatchesAny(const std::vector<std::string>& globs, const std::string& text) {
  return std::ranges::any_of(globs, [&](const std::string& glob) {
    return glob == text || fnmatch(glob.c_str(), text.c_str(), 0) == 0;
  });
}

std::string Abridge(std::string_view text, size_t limit) {
  if (text.size() <= limit) return std::string(text);
  return std::string(text.substr(0, limit / 2)) + "\n[...]\n" +
         std::string(text.substr(text.size() - limit / 2));
}

std::string WithoutColours(std::string_view text) {
  std::string plain;
  for (size_t escape; (escape = text.find('\033')) != kNowhere;) {
    plain += text.substr(0, escape);
    text.remove_prefix(escape + 1);
    const size_t end = text.starts_with('[')   ? text.find_first_not_of("0123456789;", 1)
                       : text.starts_with(']') ? text.find_first_of("\a\\\n")
                                               : kNowhere;
    if (end != kNowhere) text.remove_prefix(end + 1);
  }
  return plain += text;
}

std::string Printable(std::string_view text) {
  std::string clean;
  while (!text.empty()) {
    const char first = text[0];
    const bool ascii = (first >= ' ' && first < 0x7f) || first == '\t' || first == '\n';
    const size_t length = ascii ? 1 : SequenceLength(text);
    if (length > 0) {
      clean += text.substr(0, length);
    } else if (first != '\r') {
      clean += "\xef\xbf\xbd";
    }
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return clean;
}

}  // namespace patchsieve
