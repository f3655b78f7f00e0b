#include "schema/line_map.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "core/files.h"
#include "core/text.h"
#include "instrument/lexer.h"

namespace patchsieve {

LineMap::LineMap(std::string text, std::string path)
    : text_(std::move(text)), path_(std::move(path)), starts_{{0, {path_, 0}}} {
  size_t line = 1, counted = 0;
  for (const Token& token : Lex(text_)) {
    if (DirectiveName(token) != "line") continue;
    line += std::count(&text_[counted], &text_[token.end()], '\n');
    counted = token.end();
    Start start = starts_.rbegin()->second;
    for (const Token& word : Lex(token.text.substr(1))) {
      if (word.kind != Token::Kind::kLiteral) continue;
      if (word.text.starts_with('"')) start.name = word.text.substr(1, word.text.size() - 2);
      std::from_chars(word.text.begin(), word.text.end(), start.line);
    }
    starts_[line + 1] = std::move(start);
    std::replace_if(&text_[token.begin], &text_[counted], [](char c) { return c != '\n'; }, ' ');
  }
}

std::string LineMap::Translate(std::string_view output) const {
  // The compiler spells the folder as its command did.
  const std::string file = fs::path(path_).filename().string() + ":";
  std::string translated;
  for (std::string_view message : Split(output, '\n')) {
    const size_t at = message.find(file);
    if (at == 0 || (at != std::string_view::npos && message[at - 1] == '/')) {
      size_t line = 0;
      const char* rest =
          std::from_chars(message.begin() + at + file.size(), message.end(), line).ptr;
      const auto& [first, start] = *std::prev(starts_.upper_bound(line));
      if (line != 0) {
        translated += fmt::format("{}:{}", start.name, start.line + line - first);
        message = {rest, message.end()};
      }
    }
    translated.append(message).push_back('\n');
  }
  return translated;
}

}  // namespace patchsieve
