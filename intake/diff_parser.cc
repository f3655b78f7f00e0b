#include "intake/diff_parser.h"

#include <algorithm>

#include "core/lines.h"
#include "core/text.h"
#include "intake/diff_header.h"
#include "intake/misfit.h"
#include "intake/search_replace.h"
#include "intake/starred_patch.h"

namespace patchsieve {
namespace {

// A code block in a Markdown list is indented, with its fences.
std::vector<std::string_view> DedentedLines(std::string_view text) {
  std::vector<std::string_view> lines = LinesOf(text);
  size_t indent = 0;
  bool fenced = false;
  bool in_diff = false;
  for (std::string_view& line : lines) {
    if (!fenced && !in_diff && IsFence(line)) indent = line.find_first_not_of(' ');
    line.remove_prefix(std::min({indent, line.find_first_not_of(' '), line.size() - 1}));
    if (line.starts_with("@@") || line.starts_with("<<<<<") || line.starts_with("*** "))
      in_diff = true;
    if (line.starts_with(' ') || !IsFence(line)) continue;
    fenced = !fenced;
    in_diff = false;
    if (!fenced) indent = 0;
  }
  return lines;
}

class Parser {
 public:
  explicit Parser(DiffLines lines) : lines_(lines) {}

  std::vector<FileDiff> Parse() && {
    while (!lines_.empty()) {
      if (AtFileHeader(lines_)) {
        ReadNames();
      } else if (std::optional<Hunk> unified = TakeUnifiedHunk(lines_, fenced_)) {
        Add(std::move(*unified));
      } else if (std::optional<Hunk> normal = TakeNormalHunk(lines_)) {
        Add(std::move(*normal));
      } else {
        ReadOtherLine(WithoutLineEnd(lines_[0]));
        lines_ = lines_.subspan(1);
      }
    }
    // What is left of prose that starts with "diff", or of a change of mode.
    std::erase_if(files_, [](const FileDiff& file) {
      return file.kind == FileDiff::Kind::kChange && file.hunks.empty();
    });
    if (!files_.empty() && !bare_header_.empty()) throw Misfit(bare_header_);
    return std::move(files_);
  }

 private:
  void Add(Hunk hunk) {
    if (files_.empty()) files_.emplace_back();
    files_.back().hunks.push_back(std::move(hunk));
    opened_ = false;
  }

  void ReadNames() {
    const HeaderName before = ParseHeaderName(lines_[0].substr(4));
    const HeaderName after = ParseHeaderName(lines_[1].substr(4));
    lines_ = lines_.subspan(2);
    if (!before.absent && !after.absent) RequireHunk(after.name);
    if (!lines_.empty() && lines_[0].find_first_of(" +-") == 0 && !AtFileHeader(lines_))
      RequireHunk(after.name);
    // An empty new file has a git header alone, and the next file's names may follow it.
    if (!opened_ || !Concerns(files_.back(), before.absent ? after.name : before.name)) {
      files_.emplace_back();
    }
    opened_ = false;
    FileDiff& file = files_.back();
    if (file.kind == FileDiff::Kind::kRename || file.kind == FileDiff::Kind::kCopy) return;
    if (!before.name.empty()) file.old_name = before.name;
    if (!after.name.empty()) file.new_name = after.name;
    if (before.absent && (!after.absent || before.name.empty())) {
      file.kind = FileDiff::Kind::kCreate;
    } else if (after.absent && (!before.absent || after.name.empty())) {
      file.kind = FileDiff::Kind::kDelete;
    }
  }

  void RequireHunk(const std::string& name) {
    const auto next = std::ranges::find_if(lines_, [](auto line) { return !Trim(line).empty(); });
    if (next == lines_.end() || !next->starts_with("@@"))
      bare_header_ = "no @@ line follows the header of " + name;
  }

  static bool Concerns(const FileDiff& file, const std::string& name) {
    const auto alike = [&](const std::string& own) {
      return own.ends_with(name) || name.ends_with(own);
    };
    return alike(file.old_name) || alike(file.new_name);
  }

  void ReadOtherLine(std::string_view line) {
    if (IsFence(line)) {
      fenced_ = !fenced_;
    } else if (line.starts_with("diff ")) {
      auto [before, after] = ParseDiffCommand(line.substr(5));
      // CVS follows its "Index:" line with a command that names no two files.
      if (!after.empty()) Open(std::move(before), std::move(after));
    } else if (line.starts_with("Index: ")) {
      const std::string name = ParseHeaderName(line.substr(7)).name;
      Open(name, name);
    } else if (line == "GIT binary patch" ||
               (line.starts_with("Binary files ") && line.ends_with(" differ"))) {
      throw Misfit("the diff changes a binary file");
    } else if (line == "***************") {
      throw Misfit("context diffs are not read; write the diff with -u");
    } else if (opened_) {
      ReadGitLine(line, files_.back());
    }
  }

  void Open(std::string old_name, std::string new_name) {
    files_.push_back({FileDiff::Kind::kChange, std::move(old_name), std::move(new_name)});
    opened_ = true;
  }

  static void ReadGitLine(std::string_view line, FileDiff& file) {
    if (line.ends_with(" 120000") || line.ends_with(" 160000")) {
      throw Misfit("the diff changes a link or a submodule: " + file.new_name);
    }
    if (line.starts_with("new file mode ")) file.kind = FileDiff::Kind::kCreate;
    if (line.starts_with("deleted file mode ")) file.kind = FileDiff::Kind::kDelete;
    const bool renames = line.starts_with("rename ");
    if (!renames && !line.starts_with("copy ")) return;
    line.remove_prefix(line.find(' ') + 1);
    if (line.starts_with("from ")) {
      file.old_name = ParseHeaderName(line.substr(5)).name;
    } else if (line.starts_with("to ")) {
      file.new_name = ParseHeaderName(line.substr(3)).name;
      file.kind = renames ? FileDiff::Kind::kRename : FileDiff::Kind::kCopy;
    }
  }

  DiffLines lines_;
  std::vector<FileDiff> files_;
  std::string bare_header_;  // Why the other files must not be applied.
  bool fenced_ = false;
  bool opened_ = false;  // The last file has had a "diff" or "Index:" line, and no names or hunk.
};

}  // namespace

std::vector<FileDiff> ParseDiff(std::string_view text) {
  const std::vector<std::string_view> lines = DedentedLines(text);
  if (HasStarredPatch(lines)) return ParseStarredPatch(lines);
  return HasSearchBlock(lines) ? ParseSearchBlocks(lines) : Parser(lines).Parse();
}

}  // namespace patchsieve
