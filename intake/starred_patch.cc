#include "intake/starred_patch.h"

#include <algorithm>
#include <utility>

#include "core/lines.h"
#include "core/text.h"
#include "intake/misfit.h"

namespace patchsieve {
namespace {

using Kind = FileDiff::Kind;

constexpr std::string_view kBegin = "*** Begin Patch", kEnd = "*** End Patch";

std::optional<Kind> KindOf(std::string_view line) {
  if (line.starts_with("*** Update File:")) return Kind::kChange;
  if (line.starts_with("*** Add File:")) return Kind::kCreate;
  if (line.starts_with("*** Delete File:")) return Kind::kDelete;
  return std::nullopt;
}

std::string NameAfterColon(std::string_view line) {
  const std::string_view name = Trim(line.substr(line.find(':') + 1));
  if (name.empty()) throw Misfit(Excerpt(line) + " names no file");
  return std::string(name);
}

void AddAnchor(std::string_view line, FileDiff& file) {
  if (file.hunks.empty() || !file.hunks.back().lines.empty()) file.hunks.emplace_back();
  const std::string_view anchor = Trim(line.substr(2));
  if (!anchor.empty()) file.hunks.back().anchors.push_back(anchor);
}

void AddBodyLine(std::string_view line, FileDiff& file) {
  const char mark = line.empty() ? ' ' : line[0];
  if (file.kind == Kind::kDelete && line.empty()) return;
  if (file.kind == Kind::kDelete || !Contains(" +-", {&mark, 1}) ||
      (file.kind == Kind::kCreate && mark != '+' && !line.empty()))
    throw Misfit(Excerpt(line) + " is no line of a patch to " + file.new_name);
  if (file.hunks.empty()) file.hunks.emplace_back();
  Hunk& hunk = file.hunks.back();
  hunk.lines.push_back(
      {file.kind == Kind::kCreate ? '+' : mark, line.substr(line.empty() ? 0 : 1)});
  hunk.doubtful = line.empty() ? hunk.doubtful + 1 : 0;
}

// `lines` follow the line that names the file, and are left at the next such line or at the end.
void ReadFileLines(DiffLines& lines, FileDiff& file) {
  for (; !lines.empty() && !KindOf(lines[0]) && TrimEnd(lines[0]) != kEnd;
       lines = lines.subspan(1)) {
    const std::string_view line = WithoutLineEnd(lines[0]);
    if (line.starts_with("*** Move to:") && file.kind == Kind::kChange) {
      file.kind = Kind::kRename;
      file.new_name = NameAfterColon(line);
    } else if (TrimEnd(line) == "*** End of File" && !file.hunks.empty()) {
      file.hunks.back().at_end = true;
    } else if (line.starts_with("@@") && file.kind != Kind::kDelete) {
      AddAnchor(line, file);
    } else {
      AddBodyLine(line, file);
    }
  }
  for (Hunk& hunk : file.hunks) {
    if (file.kind == Kind::kCreate)
      hunk.lines.resize(hunk.lines.size() - std::exchange(hunk.doubtful, 0));
  }
  std::erase_if(file.hunks, [](const Hunk& hunk) { return hunk.lines.size() == hunk.doubtful; });
  if (file.kind == Kind::kChange && file.hunks.empty())
    throw Misfit("no hunk follows the header of " + file.new_name);
}

}  // namespace

bool HasStarredPatch(DiffLines lines) {
  return std::ranges::any_of(lines,
                             [](auto line) { return TrimEnd(line) == kBegin || KindOf(line); });
}

std::vector<FileDiff> ParseStarredPatch(DiffLines lines) {
  std::vector<FileDiff> files;
  bool is_open = false;
  while (!lines.empty()) {
    const std::string_view line = TrimEnd(lines[0]);
    lines = lines.subspan(1);
    if (const std::optional<Kind> kind = KindOf(line)) {
      is_open = true;
      files.push_back({*kind, NameAfterColon(line), NameAfterColon(line)});
      ReadFileLines(lines, files.back());
    } else if (line == kBegin || line == kEnd) {
      is_open = line == kBegin;
    } else if (BeginsChange(line) || (is_open && !line.empty())) {
      throw Misfit(Excerpt(line) + " belongs to no file of the patch");
    }
  }
  if (is_open) throw Misfit("the patch is cut short: it has no *** End Patch");
  return files;
}

}  // namespace patchsieve
