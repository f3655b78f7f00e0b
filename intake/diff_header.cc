#include "intake/diff_header.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "core/text.h"

namespace patchsieve {
namespace {

constexpr std::string_view kEscapeLetters = "abfnrtv";
constexpr std::string_view kEscapeValues = "\a\b\f\n\r\t\v";

bool IsOctal(char c) { return c >= '0' && c <= '7'; }

// `text` starts with a quote, and is left after the closing one.
std::string TakeQuoted(std::string_view& text) {
  std::string name;
  size_t at = 1;
  while (at < text.size() && text[at] != '"') {
    const char c = text[at++];
    if (c != '\\' || at == text.size()) {
      name += c;
    } else if (IsOctal(text[at])) {
      int value = 0;
      for (int digits = 0; digits < 3 && at < text.size() && IsOctal(text[at]); ++digits) {
        value = value * 8 + (text[at++] - '0');
      }
      name += static_cast<char>(value);
    } else {
      const size_t letter = kEscapeLetters.find(text[at++]);
      name += letter == kNowhere ? text[at - 1] : kEscapeValues[letter];
    }
  }
  text.remove_prefix(std::min(at + 1, text.size()));
  return name;
}

// A tab stands before the date, unless an editor has turned it into spaces.
size_t EndOfName(std::string_view text) {
  if (const size_t tab = text.find('\t'); tab != kNowhere) return tab;
  if (text.ends_with(" 0")) return text.size() - 2;  // Mull's stand-in for a date.
  constexpr std::string_view kDate = " 0000-00-00 ";
  const auto date = std::ranges::search(text, kDate, [](char c, char shape) {
    return shape == '0' ? c >= '0' && c <= '9' : c == shape;
  });
  return date.begin() - text.begin();
}

std::string_view AfterFirstFolder(std::string_view path) { return path.substr(path.find('/') + 1); }

}  // namespace

HeaderName ParseHeaderName(std::string_view text) {
  text = Trim(text);
  HeaderName header;
  if (text.starts_with('"')) {
    header.name = TakeQuoted(text);
  } else {
    const size_t end = EndOfName(text);
    header.name = Trim(text.substr(0, end));
    text.remove_prefix(end);
  }
  if (header.name == "/dev/null" || header.name == "a/dev/null" || header.name == "b/dev/null") {
    return {"", true};
  }
  text = Trim(text);
  header.absent = text.starts_with("1970-01-01 ") || text.starts_with("1969-12-31 ");
  return header;
}

std::pair<std::string, std::string> ParseDiffCommand(std::string_view text) {
  text = Trim(text);
  if (text.starts_with("--git ") && text.find('"') == kNowhere) {
    // git leaves spaces unquoted, so look for the same name in both halves.
    const std::string_view names = text.substr(6);
    const std::string_view first = names.substr(0, names.size() / 2);
    const std::string_view second = names.substr((names.size() + 1) / 2);
    if (AfterFirstFolder(first) == AfterFirstFolder(second)) {
      return {std::string(first), std::string(second)};
    }
    if (const size_t split = names.find(" b/"); split != kNowhere) {
      return {std::string(names.substr(0, split)), std::string(names.substr(split + 1))};
    }
  }
  std::vector<std::string> words;
  for (; !text.empty(); text = Trim(text)) {
    if (text.starts_with('"')) {
      words.push_back(TakeQuoted(text));
    } else {
      const std::string_view word = text.substr(0, text.find(' '));
      if (!word.starts_with('-')) words.emplace_back(word);
      text.remove_prefix(word.size());
    }
  }
  if (words.size() < 2) return {};
  return {words[words.size() - 2], words.back()};
}

std::string QuoteHeaderName(std::string_view name) {
  std::string escaped;
  for (const unsigned char byte : name) {
    if (byte < ' ' || byte > '~') {
      escaped += fmt::format("\\{:03o}", byte);
    } else {
      if (byte == '"' || byte == '\\') escaped += '\\';
      escaped += static_cast<char>(byte);
    }
  }
  return escaped == name ? escaped : '"' + escaped + '"';
}

}  // namespace patchsieve
