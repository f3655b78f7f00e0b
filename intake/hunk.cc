#include "intake/hunk.h"

#include <algorithm>
#include <charconv>

#include "core/lines.h"
#include "core/text.h"
#include "intake/misfit.h"

namespace patchsieve {
namespace {

bool Take(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

// "12" or "12,3"
struct Numbers {
  size_t first = 0;
  size_t count = 1;
};

std::optional<size_t> TakeNumber(std::string_view& text) {
  size_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc()) return std::nullopt;
  text.remove_prefix(end - text.data());
  return number;
}

std::optional<Numbers> TakeNumbers(std::string_view& text, std::string_view prefix = "") {
  if (!Take(text, prefix)) return std::nullopt;
  const std::optional<size_t> first = TakeNumber(text);
  if (!first) return std::nullopt;
  return Numbers{*first, Take(text, ",") ? TakeNumber(text).value_or(1) : 1};
}

bool IsEmpty(std::string_view line) { return WithoutLineEnd(line).empty(); }
bool IsChange(std::string_view line) { return line.starts_with('+') || line.starts_with('-'); }

bool IsMarked(std::string_view line) {
  return IsChange(line) || line.starts_with(' ') || line.starts_with('\\') || IsEmpty(line);
}

// How many lines come before the next thing that cannot be part of this hunk.
size_t Extent(DiffLines lines) {
  for (size_t at = 0; at < lines.size(); ++at) {
    const std::string_view line = lines[at];
    if (line.starts_with("@@") || line.starts_with("diff ") || line.starts_with("Index: ") ||
        line.starts_with("*** ") || (!line.starts_with(' ') && IsFence(line))) {
      return at;
    }
    // Removing "-- a" and adding "++ b" looks like a header, but no hunk follows it.
    if (AtFileHeader(lines.subspan(at)) && at + 2 < lines.size() &&
        (lines[at + 2].starts_with("@@") || IsEmpty(lines[at + 2]))) {
      return at;
    }
    // The signature of git format-patch, before the version of git.
    if (TrimEnd(line) == "--" && at + 1 < lines.size() && !IsEmpty(lines[at + 1]) &&
        lines[at + 1][0] >= '0' && lines[at + 1][0] <= '9') {
      return at;
    }
  }
  return lines.size();
}

// After how many lines both of the header's counts are met, if ever.
std::optional<size_t> CountedSize(DiffLines lines, size_t old_count, size_t new_count) {
  size_t olds = 0;
  size_t news = 0;
  for (size_t at = 0; at < lines.size(); ++at) {
    const char mark = lines[at][0];
    olds += mark != '+' && mark != '\\' ? 1 : 0;
    news += mark != '-' && mark != '\\' ? 1 : 0;
    if (olds == old_count && news == new_count) {
      return at + (at + 1 < lines.size() && lines[at + 1].starts_with('\\') ? 2 : 1);
    }
  }
  return std::nullopt;
}

// Mull ends a diff with "--" and the versions of its tools.
bool AtSignature(DiffLines lines) {
  return lines.size() >= 2 && TrimEnd(lines[0]) == "--" &&
         std::ranges::none_of(lines.subspan(1), IsChange) && !IsMarked(lines[1]);
}

size_t BodySize(DiffLines lines, std::optional<size_t> counted, bool fenced) {
  size_t size = std::ranges::find_if_not(lines, IsMarked) - lines.begin();
  const bool ends_as_counted =
      counted && *counted <= size &&
      std::ranges::none_of(lines.subspan(*counted, size - *counted), IsChange);
  if (fenced || !ends_as_counted) {
    // A context line may have lost its space. To stop there would drop the changes after it.
    for (size_t at = size; at < lines.size(); ++at) {
      if (IsChange(lines[at])) size = at + 1;
    }
    // So may the last lines. They must then fit as context, and are not taken for prose.
    while (size < lines.size() &&
           (fenced || IsMarked(lines[size]) || size == 0 || !IsEmpty(lines[size - 1])))
      ++size;
  }
  while (size > 0 && size != counted && IsEmpty(lines[size - 1])) --size;
  return size;
}

// A line without a mark is read as context. Where the header's counts say otherwise, the mark that
// it lost may have been + or -.
void CheckUnmarkedLines(DiffLines body, size_t after_body, size_t old_count, size_t new_count) {
  const auto count = [&](char mark) {
    return std::ranges::count(body, mark, [](auto line) { return line[0]; });
  };
  const auto lacking = static_cast<ptrdiff_t>(new_count - old_count) - (count('+') - count('-'));
  const bool ends_early =
      lacking > 0 && after_body > 0 && body.size() - count('-') + after_body == new_count;
  if (ends_early || (lacking != 0 && !std::ranges::all_of(body, IsMarked)))
    throw Misfit(
        "a hunk has a line without a mark, and its header counts other changes than it shows");
}

void AddLine(Hunk& hunk, char mark, std::string_view text, std::string_view header) {
  if (mark != '\\') {
    const bool crlf = text.ends_with("\r\n") && !header.ends_with("\r\n");
    hunk.lines.push_back({mark, WithoutLineEnd(text), crlf});
  } else if (!hunk.lines.empty()) {
    hunk.lines.back().last = true;
  }
}

}  // namespace

bool AtFileHeader(DiffLines lines) {
  return lines.size() >= 2 && lines[0].starts_with("--- ") && lines[1].starts_with("+++ ");
}

bool BeginsChange(std::string_view line) {
  return line.starts_with("@@") || line.starts_with("diff --git ") || line.starts_with("<<<<<") ||
         line.starts_with(">>>>>");
}

std::optional<Hunk> TakeUnifiedHunk(DiffLines& lines, bool fenced) {
  const std::string_view header = lines[0];
  std::string_view rest = header;
  if (!Take(rest, "@@")) return std::nullopt;
  rest = Trim(rest);
  const std::optional<Numbers> olds = TakeNumbers(rest, "-"), news = TakeNumbers(rest, " +");

  lines = lines.subspan(1);
  DiffLines body = lines.first(Extent(lines));
  std::optional<size_t> counted;
  if (olds && news) counted = CountedSize(body, olds->count, news->count);
  if (counted && AtSignature(body.subspan(*counted))) body = body.first(*counted);
  const size_t extent = body.size();
  body = body.first(BodySize(body, counted, fenced));
  if (olds && news) CheckUnmarkedLines(body, extent - body.size(), olds->count, news->count);
  if (body.empty()) throw Misfit("a hunk is empty");
  lines = lines.subspan(body.size());

  Hunk hunk;
  for (const std::string_view line : body) {
    const bool has_mark = IsMarked(line) && !IsEmpty(line);
    AddLine(hunk, has_mark ? line[0] : ' ', line.substr(has_mark ? 1 : 0), header);
    hunk.doubtful = Trim(line).empty() ? hunk.doubtful + 1 : 0;
  }
  // An empty range is numbered by the line before it.
  if (olds) hunk.position = olds->first - (olds->first == 0 || olds->count == 0 ? 0 : 1);
  return hunk;
}

std::optional<Hunk> TakeNormalHunk(DiffLines& lines) {
  const std::string_view header = lines[0];
  std::string_view rest = TrimEnd(header);
  const std::optional<Numbers> olds = TakeNumbers(rest);
  const bool adds = Take(rest, "a");
  if (!olds || !(adds || Take(rest, "c") || Take(rest, "d")) || !TakeNumbers(rest) ||
      !rest.empty()) {
    return std::nullopt;
  }
  Hunk hunk{olds->first - (adds || olds->first == 0 ? 0 : 1)};
  size_t at = 1;
  for (; at < lines.size(); ++at) {
    std::string_view line = lines[at];
    if (TrimEnd(line) == "---") continue;
    const char mark = Take(line, "<") ? '-' : Take(line, ">") ? '+' : Take(line, "\\") ? '\\' : ' ';
    if (mark == ' ') break;
    Take(line, " ");
    AddLine(hunk, mark, line, header);
  }
  if (hunk.lines.empty()) return std::nullopt;
  lines = lines.subspan(at);
  return hunk;
}

}  // namespace patchsieve
