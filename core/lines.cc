#include "core/lines.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/text.h"

namespace patchsieve {
namespace {

constexpr std::string_view kBlanks = " \t\r\n\f\v";

}  // namespace

std::vector<std::string_view> LinesOf(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1));
    text.remove_prefix(lines.back().size());
  }
  return lines;
}

std::string_view WithoutLineEnd(std::string_view line) {
  if (line.ends_with('\n')) line.remove_suffix(1);
  while (line.ends_with('\r')) line.remove_suffix(1);
  return line;
}

std::string_view LineEndOf(std::string_view text) {
  const size_t end = text.find('\n');
  return end != std::string_view::npos && text.substr(0, end).ends_with('\r') ? "\r\n" : "\n";
}

std::string WithLineFeeds(std::string text) {
  const std::string_view body = TrimEnd(text);
  if (body.find('\n') == kNowhere && body.find('\r') != kNowhere)
    std::ranges::replace(text, '\r', '\n');
  return text;
}

std::string_view TrimEnd(std::string_view text) {
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

size_t LineNumberAt(std::string_view text, size_t offset) {
  return 1 + std::ranges::count(text.substr(0, offset), '\n');
}

std::string Excerpt(std::string_view text) {
  constexpr size_t kLength = 60;
  const std::string_view line = text.substr(0, text.find('\n'));
  std::string shown;
  for (const unsigned char byte : line.substr(0, kLength)) {
    if (byte >= ' ' && byte <= '~') {
      shown += static_cast<char>(byte);
    } else {
      shown += byte == '\t' ? "\\t" : fmt::format("\\x{:02x}", byte);
    }
  }
  return fmt::format("'{}{}'", shown, line.size() > kLength ? "..." : "");
}

bool IsFence(std::string_view line) {
  line = Trim(line);
  return line.starts_with("```") || line.starts_with("~~~");
}

std::vector<std::string_view> FencedBlocks(std::string_view text) {
  std::vector<std::string_view> blocks;
  const char* start = nullptr;
  for (const std::string_view line : LinesOf(text)) {
    if (!IsFence(line)) continue;
    if (start != nullptr) blocks.emplace_back(start, line.data());
    start = start == nullptr ? line.data() + line.size() : nullptr;
  }
  if (start != nullptr) blocks.emplace_back(start, text.data() + text.size());
  return blocks;
}

}  // namespace patchsieve
