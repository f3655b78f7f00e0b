// The cases of a Catch2 program, of version 2 or 3.
#include <algorithm>

#include "core/text.h"
#include "suite/framework.h"

namespace patchsieve {
namespace {

// Without quotes, such a name would be read as a flag or a file's tag.
std::string PatternFor(std::string_view name) {
  const std::string pattern = Escaped(name, "\\,[]*\"~");
  return name[0] == '-' || name[0] == '#' ? '"' + pattern + '"' : pattern;
}

}  // namespace

void ListCatch2(Lister& lister) {
  Exit exit = lister.Ask(lister.entry.command + " --list-test-names-only");
  const bool is_version_3 = Contains(exit.errors, "--list-test-names-only");
  if (is_version_3) exit = lister.Ask(lister.entry.command + " --list-tests --verbosity quiet");
  std::vector<std::string_view> names = Split(exit.output, '\n');
  // From 3.9 on the order is random.
  if (is_version_3) std::ranges::sort(names);
  for (std::string_view name : names) {
    if (name.starts_with("\"#")) name = name.substr(1, name.size() - 2);
    if (name.empty()) continue;
    std::vector<std::string> selection = {PatternFor(name)};
    // Otherwise a case that calls SKIP is a failure, where the whole program would pass.
    if (is_version_3 && !Contains(lister.entry.command, "--allow-running-no-tests"))
      selection.emplace_back("--allow-running-no-tests");
    lister.AddCase(std::string(name), selection, Selector::kCatch2);
  }
  // The report names only the cases that fail, and wraps long names. A crash ends it early.
  lister.listing.passed_in_whole = [](const Exit& whole, const std::string& name) {
    constexpr size_t kUnwrapped = 40;
    return whole.ok() || (whole.status < 128 && Contains(whole.output, "test cases:") &&
                          !Contains(whole.output, name.substr(0, kUnwrapped)));
  };
}

}  // namespace patchsieve
