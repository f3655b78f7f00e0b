#include "intake/search_replace.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/input_limits.h"
#include "core/lines.h"
#include "core/text.h"
#include "intake/misfit.h"

namespace patchsieve {
namespace {

// Models miscount the seven signs.
bool IsMarker(std::string_view line, char sign, std::string_view word) {
  constexpr size_t kFewest = 5, kMost = 9;
  line = TrimEnd(line);
  const size_t signs = std::min(line.find_first_not_of(sign), line.size());
  return signs >= kFewest && signs <= kMost && Trim(line.substr(signs)) == word;
}

bool Opens(std::string_view line) { return IsMarker(line, '<', "SEARCH"); }
bool Divides(std::string_view line) { return IsMarker(line, '=', ""); }
bool Closes(std::string_view line) { return IsMarker(line, '>', "REPLACE"); }

// The path in "### src/a.c", "**a.c**" or "File: `a.c`". Empty for prose.
std::string NameIn(std::string_view line) {
  constexpr std::string_view kDecoration = "#*` \t\r\n";
  const auto bare = [&](std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(kDecoration), text.size()));
    return text.substr(0, text.find_last_not_of(kDecoration) + 1);
  };
  line = bare(line);
  if (line.starts_with("File:")) line = bare(line.substr(line.find(':') + 1));
  if (line.ends_with(':') && line.find_first_of("./") != kNowhere)
    line = bare(line.substr(0, line.size() - 1));
  const bool is_prose = line.find_first_of(" \t<>") != kNowhere || line.ends_with(':') ||
                        line.ends_with('.') || line.ends_with('!');
  return is_prose ? "" : std::string(line);
}

// What both halves share is context, so that it keeps the file's own blanks.
Hunk HunkOf(DiffLines search, DiffLines replace) {
  const size_t head = std::ranges::mismatch(search, replace).in1 - search.begin();
  size_t tail = 0;
  while (head + tail < std::min(search.size(), replace.size()) &&
         search[search.size() - 1 - tail] == replace[replace.size() - 1 - tail])
    ++tail;
  Hunk hunk;
  const auto add = [&](char mark, DiffLines lines) {
    for (const std::string_view line : lines) hunk.lines.push_back({mark, WithoutLineEnd(line)});
  };
  add(' ', search.first(head));
  add('-', search.subspan(head, search.size() - head - tail));
  add('+', replace.subspan(head, replace.size() - head - tail));
  add(' ', search.last(tail));
  return hunk;
}

// `lines` follow the opening marker, and are left after the closing one.
FileDiff TakeBlock(DiffLines& lines, const std::string& name) {
  const auto end =
      std::ranges::find_if(lines, [](auto line) { return Opens(line) || Closes(line); });
  if (end == lines.end() || Opens(*end)) throw Misfit("a SEARCH block has no REPLACE line");
  const DiffLines body(lines.begin(), end);
  if (std::ranges::count_if(body, Divides) != 1)
    throw Misfit("a SEARCH block must have exactly one ======= line");
  const auto divider = std::ranges::find_if(body, Divides);
  lines = lines.subspan(body.size() + 1);
  const bool creates = divider == body.begin();
  return {creates ? FileDiff::Kind::kCreate : FileDiff::Kind::kChange,
          name,
          name,
          {HunkOf({body.begin(), divider}, {divider + 1, body.end()})}};
}

}  // namespace

bool HasSearchBlock(DiffLines lines) { return std::ranges::any_of(lines, Opens); }

std::vector<FileDiff> ParseSearchBlocks(DiffLines lines) {
  std::vector<FileDiff> files;
  std::string name;
  while (!lines.empty()) {
    const std::string_view line = lines[0];
    lines = lines.subspan(1);
    if (Opens(line)) {
      if (files.size() == kMaxBlocks)
        throw Misfit(fmt::format("the patch is over the limit of {} blocks", kMaxBlocks));
      files.push_back(TakeBlock(lines, name));
    } else if (BeginsChange(line) || Opens(Trim(line))) {
      throw Misfit(Excerpt(line) + " stands outside the SEARCH blocks");
    } else if (!Trim(line).empty() && !IsFence(line)) {
      name = NameIn(line);
    }
  }
  return files;
}

}  // namespace patchsieve
