#include "intake/diff_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>
#include <vector>

#include "core/lines.h"
#include "intake/diff_header.h"

namespace patchsieve {
namespace {

using Lines = std::span<const std::string_view>;

// Beyond this table size a change is shown as one block, which is longer but as right.
constexpr size_t kLargestTable = size_t{1} << 23;

// A mark for each line of the diff: ' ' where it stays, '-' or '+'.
std::string AlignMiddle(Lines before, Lines after) {
  const size_t width = after.size() + 1;
  if ((before.size() + 1) * width > kLargestTable) {
    return std::string(before.size(), '-') + std::string(after.size(), '+');
  }
  // The length of the longest common subsequence of each two tails.
  std::vector<uint16_t> table((before.size() + 1) * width);
  const auto common = [&](size_t i, size_t j) -> uint16_t& { return table[i * width + j]; };
  for (size_t i = before.size(); i-- > 0;) {
    for (size_t j = after.size(); j-- > 0;) {
      common(i, j) = before[i] == after[j] ? common(i + 1, j + 1) + 1
                                           : std::max(common(i + 1, j), common(i, j + 1));
    }
  }
  std::string marks;
  size_t i = 0;
  size_t j = 0;
  while (i < before.size() && j < after.size()) {
    marks += before[i] == after[j] ? ' ' : common(i + 1, j) >= common(i, j + 1) ? '-' : '+';
    i += marks.back() != '+' ? 1 : 0;
    j += marks.back() != '-' ? 1 : 0;
  }
  return marks.append(before.size() - i, '-').append(after.size() - j, '+');
}

std::string Align(Lines before, Lines after) {
  const size_t head = std::ranges::mismatch(before, after).in1 - before.begin();
  before = before.subspan(head);
  after = after.subspan(head);
  const size_t tail =
      std::mismatch(before.rbegin(), before.rend(), after.rbegin(), after.rend()).first -
      before.rbegin();
  return std::string(head, ' ') +
         AlignMiddle(before.first(before.size() - tail), after.first(after.size() - tail)) +
         std::string(tail, ' ');
}

std::string Range(size_t begin, size_t end) {
  if (end - begin == 1) return std::to_string(end);
  return fmt::format("{},{}", begin == end ? begin : begin + 1, end - begin);
}

std::string Hunks(Lines before, Lines after, size_t context) {
  const std::string marks = Align(before, after);
  context = std::min(context, marks.size());
  std::string text;
  size_t at = 0;
  size_t i = 0;
  size_t j = 0;
  for (size_t change = marks.find_first_not_of(' '); change != std::string::npos;) {
    const size_t skipped = change - at - std::min(change - at, context);
    at += skipped;
    const size_t first_i = i += skipped;
    const size_t first_j = j += skipped;
    size_t end = change;
    for (; change != std::string::npos && change - end <= 2 * context;
         change = marks.find_first_not_of(' ', end)) {
      end = change + 1;
    }
    std::string body;
    for (; at < std::min(end + context, marks.size()); ++at) {
      body.append(1, marks[at]).append(marks[at] == '+' ? after[j] : before[i]);
      if (!body.ends_with('\n')) body += "\n\\ No newline at end of file\n";
      i += marks[at] != '+' ? 1 : 0;
      j += marks[at] != '-' ? 1 : 0;
    }
    text += fmt::format("@@ -{} +{} @@\n{}", Range(first_i, i), Range(first_j, j), body);
  }
  return text;
}

}  // namespace

std::string UnifiedDiff(const Edit& edit, std::string_view original, size_t context) {
  const bool creates = edit.kind == Edit::Kind::kCreate;
  const bool deletes = edit.kind == Edit::Kind::kDelete;
  const std::string patched = Apply(edit, original);
  const std::string hunks = Hunks(LinesOf(creates ? "" : original), LinesOf(patched), context);
  const std::string before = QuoteHeaderName("a/" + edit.path);
  const std::string after = QuoteHeaderName("b/" + edit.path);
  if (hunks.empty() && (creates || deletes)) {
    // Only git's header can tell of an empty file. The empty line parts it from a following diff.
    return fmt::format("diff --git {} {}\n{} file mode 100644\nindex {}\n\n", before, after,
                       creates ? "new" : "deleted",
                       creates ? "0000000..e69de29" : "e69de29..0000000");
  }
  // Without the tab, patch would end the name at its first space.
  const std::string end = edit.path.find(' ') == std::string::npos ? "" : "\t";
  return fmt::format("--- {}\n+++ {}\n{}", creates ? "/dev/null" : before + end,
                     deletes ? "/dev/null" : after + end, hunks);
}

}  // namespace patchsieve
