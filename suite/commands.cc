// Tests that are plain commands.
#include <fmt/format.h>
#include <fnmatch.h>

#include "core/text.h"
#include "suite/framework.h"

namespace patchsieve {
namespace {

// `paired` with each * replaced by what the glob's * in that place has matched in `path`.
std::string Paired(std::string glob, std::string path, const std::string& paired) {
  std::string result;
  const auto matches = [](const std::string& pattern, const std::string& text) {
    return fnmatch(pattern.c_str(), text.c_str(), FNM_PATHNAME) == 0;
  };
  for (const char c : paired) {
    const size_t star = c == '*' ? glob.find('*') : kNowhere;
    if (star == kNowhere) {
      result += c;
      continue;
    }
    size_t begin = 0, end = path.size();
    while (begin < end && !matches(glob.substr(0, star), path.substr(0, begin))) ++begin;
    end = std::min(end, path.find('/', begin));
    glob.erase(0, star + 1);
    while (end > begin && !matches(glob, path.substr(end))) --end;
    result += path.substr(begin, end - begin);
    path.erase(0, end);
  }
  return result;
}

}  // namespace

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
    test.expected_file =
        ReplaceAll(Paired(entry.stdin_path, path, test.expected_file), "{stem}", test.name);
  }
}

}  // namespace patchsieve
