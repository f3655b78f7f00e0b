// The cases of a GoogleTest program.
#include <algorithm>

#include "core/text.h"
#include "suite/framework.h"

namespace patchsieve {
namespace {

// A line of the list may end in a comment with a parameter's value.
std::string NameIn(std::string_view line) {
  return std::string(Trim(line.substr(0, line.find("  # "))));
}

// A filter has no way to quote its separators, but a wildcard matches them.
std::string FilterFor(std::string name) {
  std::ranges::replace_if(name, [](char c) { return c == '-' || c == ':' || c == '*'; }, '?');
  return "--gtest_filter=" + name;
}

}  // namespace

void ListGoogleTest(Lister& lister) {
  const std::string output = lister.Ask(lister.entry.command + " --gtest_list_tests").output;
  std::string suite;
  for (const std::string_view line : Split(output, '\n')) {
    const std::string word = NameIn(line);
    if (!line.starts_with("  ")) {
      // main may print too.
      if (word.ends_with('.')) suite = word;
    } else if (!suite.empty() && !word.empty()) {
      const std::string name = suite + word;
      const bool disabled = name.starts_with("DISABLED_") || Contains(name, "/DISABLED_") ||
                            word.starts_with("DISABLED_");
      if (!disabled) lister.AddCase(name, {FilterFor(name)}, Selector::kGoogleTest);
    }
  }
  lister.listing.passed_in_whole = [](const Exit& exit, const std::string& name) {
    return exit.ok() || Contains(exit.output, "[       OK ] " + name + " (");
  };
}

}  // namespace patchsieve
