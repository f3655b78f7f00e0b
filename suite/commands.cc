// Tests that are plain commands.
#include <fmt/format.h>

#include "core/text.h"
#include "suite/framework.h"

namespace patchsieve {

void ListCommands(Lister& lister) {
  const TestEntry& entry = lister.entry;
  lister.source = fmt::format("stdin = \"{}\": no file matches", entry.stdin_path);
  for (const std::string& name : entry.names) {
    const std::string command = Contains(entry.command, "{name}")
                                    ? ReplaceAll(entry.command, "{name}", ShellQuote(name))
                                    : entry.command + " " + ShellQuote(name);
    TestCase& test = lister.Add(name, ArgumentsOf(command));
    test.input_file = ReplaceAll(test.input_file, "{name}", name);
    test.expected_file = ReplaceAll(test.expected_file, "{name}", name);
  }
  if (!entry.names.empty()) return;
  if (entry.stdin_path.find_first_of("*?[") == std::string::npos ||
      fs::exists(lister.slot.PathOf(entry.stdin_path))) {
    lister.Add(entry.name.empty() ? entry.command : entry.name, ArgumentsOf(entry.command));
    return;
  }
  for (const std::string& path : lister.Glob(entry.stdin_path)) {
    TestCase& test = lister.Add(fs::path(path).stem(), ArgumentsOf(entry.command));
    test.input_file = path;
    test.expected_file = ReplaceAll(test.expected_file, "{stem}", test.name);
  }
}

}  // namespace patchsieve
