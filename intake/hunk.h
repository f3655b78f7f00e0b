// One hunk of a diff, and how it is read.
#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace patchsieve {

struct HunkLine {
  char mark = ' ';        // ' ', '-' or '+'.
  std::string_view text;  // Without the mark and the line end.
  bool crlf = false;      // The line ends in CRLF, and the diff's own lines do not.
  bool last = false;      // "\ No newline at end of file" follows.
};

struct Hunk {
  // How many of the file's lines the header puts before the hunk, where it has numbers.
  std::optional<size_t> position;
  std::vector<HunkLine> lines;
  // How many final lines are blank in the diff. They may be context, or just space after it.
  size_t doubtful = 0;
  // Lines that come before it in this order, and so tell which of several places is meant.
  std::vector<std::string_view> anchors;
  bool at_end = false;  // Its last line is the file's.
};

// The lines of a diff that are still to be read, each with its line end.
using DiffLines = std::span<const std::string_view>;

// Whether `lines` start with "--- " and "+++ ".
bool AtFileHeader(DiffLines lines);

// Whether the line begins a hunk of a unified diff, or a block of another form. In the prose around
// the blocks of one form, it shows that there is more to the patch.
bool BeginsChange(std::string_view line);

// Each reads the hunk that `lines` start with, if any, and moves past it. The counts in a header
// are only a hint. `fenced` tells that no prose can follow before the next Markdown fence.
std::optional<Hunk> TakeUnifiedHunk(DiffLines& lines, bool fenced);
std::optional<Hunk> TakeNormalHunk(DiffLines& lines);

}  // namespace patchsieve
