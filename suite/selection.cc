#include "suite/selection.h"

#include "core/text.h"

namespace patchsieve {
namespace {

// By the count after the mark.
Selection Counted(std::string_view output, std::string_view mark) {
  const size_t at = output.rfind(mark);
  if (at == kNowhere) return Selection::kUnknown;
  return Trim(output.substr(at + mark.size())).starts_with("0 ") ? Selection::kEmpty
                                                                 : Selection::kRan;
}

}  // namespace

Selection SelectionIn(std::string_view output, Selector selector) {
  if (selector == Selector::kNone) return Selection::kUnknown;
  const std::string text = WithoutColours(output);
  const auto has = [&](const char* mark) { return Contains(text, mark); };
  switch (selector) {
    case Selector::kGoogleTest:
      if (has("[ RUN      ] ") || has("[  FAILED  ] ") || has("[  SKIPPED ] "))
        return Selection::kRan;
      return Counted(text, "[  PASSED  ] ");
    case Selector::kCatch2:
      if (has("No test cases matched") || has("No tests ran")) return Selection::kEmpty;
      return has("All tests passed") || has("test cases:") ? Selection::kRan : Selection::kUnknown;
    case Selector::kDoctest:
      return Counted(text, "[doctest] test cases:");
    default:
      return has("No suitable tests defined") ? Selection::kEmpty : Selection::kUnknown;
  }
}

}  // namespace patchsieve
