// The input is two texts with a form feed between them. The second is applied to the first as a
// diff. Then the diff between the two is written, and must be read back.

#include <algorithm>

#include "core/encoding.h"
#include "intake/diff_parser.h"
#include "intake/diff_writer.h"
#include "intake/hunk_placer.h"
#include "tests/fuzz/fuzz_target.h"

using namespace patchsieve;

namespace {

// Returns whether every hunk fits.
bool Fits(std::string_view file, std::string_view diff) {
  try {
    for (const FileDiff& part : ParseDiff(diff)) ApplyHunks("a.c", file, part.hunks);
    return true;
  } catch (const Misfit& misfit) {
    Require(*misfit.what() != '\0', "a misfit has a reason");
    return false;
  }
}

// The reader keeps a file's own line ends and byte-order mark on purpose.
bool IsPlain(std::string_view text) {
  return text.find('\r') == std::string_view::npos &&
         text.find(kByteOrderMark) == std::string_view::npos;
}

}  // namespace

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view input = AsText(data, size);
  const std::string_view first = input.substr(0, input.find('\f'));
  const std::string_view second = input.substr(std::min(first.size() + 1, size));
  Fits(first, second);

  const std::optional<Edit> edit = MinimalEdit("a.c", first, 0, first.size(), second);
  if (!edit) return 0;
  const std::string diff = UnifiedDiff(*edit, first, size % 4);
  Require(Fits(first, diff), "a written diff fits");
  if (!IsPlain(input)) return 0;
  const std::vector<FileDiff> parts = ParseDiff(diff);
  Require(parts.size() == 1 && ApplyHunks("a.c", first, parts[0].hunks) == second,
          "a written diff gives the same file");
  return 0;
}
