#include "suite/framework.h"

#include <fmt/format.h>
#include <glob.h>

#include <algorithm>
#include <utility>

#include "core/text.h"
#include "sandbox/wait_list.h"

namespace patchsieve {
namespace {

std::string_view NameOfVariable(std::string_view entry) { return entry.substr(0, entry.find('=')); }

// Shells keep these for themselves.
bool IsBookkeeping(std::string_view entry) {
  const std::string_view name = NameOfVariable(entry);
  return name == "PWD" || name == "OLDPWD" || name == "SHLVL" || name == "_";
}

// Nothing where the runner has removed a variable, which a test cannot say.
std::optional<std::vector<std::string>> AddedVariables(const std::vector<std::string>& given,
                                                       const std::vector<std::string>& usual) {
  for (const std::string& entry : usual) {
    // A shell drops names that it could not have set, such as those of bash's exported functions.
    const std::string_view name = NameOfVariable(entry);
    if (!IsBookkeeping(entry) && ShellQuote(name) == name &&
        name.find_first_of("%.-") == kNowhere &&
        std::ranges::count(given, name, NameOfVariable) == 0)
      return std::nullopt;
  }
  std::vector<std::string> added;
  for (const std::string& entry : given) {
    if (!IsBookkeeping(entry) && std::ranges::count(usual, entry) == 0) added.push_back(entry);
  }
  std::ranges::sort(added);
  return added;
}

// A script's interpreter comes before it.
bool Runs(const AccessLog::Process& process, const std::vector<std::string>& command,
          const Slot& slot) {
  const std::vector<std::string>& words = process.arguments;
  if (words.size() < command.size() ||
      !std::equal(command.rbegin(), command.rend(), words.rbegin()))
    return false;
  return words.size() == command.size() ||
         slot.Read(process.folder / fs::path(command[0])).value_or("").starts_with("#!");
}

}  // namespace

Exit Lister::Ask(const std::string& command) {
  Exit exit = slot.Run({.arguments = {"/bin/sh", "-c", command},
                        .folder = entry.dir,
                        .seconds = config.timeout_baseline});
  source =
      fmt::format("`{}`, which printed:\n{}", command, Abridge(exit.output + exit.errors, 2000));
  if (exit.end != Exit::End::kByItself) slot.Enter(built_);
  return exit;
}

std::pair<Exit, AccessLog> Lister::RunRunner(const TestCase& runner, size_t tests) {
  const WaitList::Entry waiting(slot.sandbox().waits, "the project's test runner");
  Exit exit = slot.Run({.arguments = runner.arguments,
                        .folder = runner.folder,
                        .kept_output = size_t{256} << 20,
                        .seconds = config.timeout_baseline * static_cast<double>(tests) + 1,
                        .file_bytes = config.sandbox.output_mb << 20,
                        .resident_bytes = config.memory_mb << 20,
                        .calls = CallWatch::kLogOpens});
  if (exit.end != Exit::End::kByItself) slot.Enter(built_);
  AccessLog log = ReadAccessLog(exit.access_log);
  listing.runner.Add(log, slot.sandbox());
  return {std::move(exit), std::move(log)};
}

std::vector<std::string> Lister::Glob(const std::string& pattern) const {
  const std::string root = slot.PathOf("");
  glob_t found{};
  glob((root + pattern).c_str(), GLOB_MARK, nullptr, &found);
  std::vector<std::string> paths;
  for (size_t n = 0; n < found.gl_pathc; ++n) {
    const std::string_view path = found.gl_pathv[n];
    if (!path.ends_with('/')) paths.emplace_back(path.substr(root.size()));
  }
  globfree(&found);
  return paths;
}

bool Lister::IsIgnored(const std::string& name) {
  const bool ignored = MatchesAny(config.ignore, name);
  has_ignored |= ignored;
  return ignored;
}

TestCase& Lister::Add(std::string name, std::vector<std::string> arguments) {
  listing.tests.push_back({{std::move(name),
                            std::move(arguments),
                            entry.dir,
                            {},
                            entry.stdin_path,
                            entry.stdout_path,
                            entry.ignore_trailing_space,
                            entry.ignore_exit_status,
                            entry.ignore_leading_space}});
  TestCase& test = listing.tests.back().test;
  if (test.arguments[0] != "/bin/sh") test.server = ServerOf(test);
  return test;
}

// Test frameworks read the name of the case in main, so one server runs them all.
void Lister::AddCase(const std::string& name, const std::vector<std::string>& selection,
                     Selector selector) {
  TestCase& test = Add(name, ArgumentsOf(entry.command));
  listing.tests.back().by_runner = {name, test.arguments, test.folder};
  test.selector = selector;
  test.whole = test.arguments;
  for (const std::string& word : selection) {
    if (test.server.empty()) {
      test.arguments.back() += " " + ShellQuote(word);
    } else {
      test.arguments.push_back(word);
    }
  }
}

bool Lister::StartDirectly(FoundTest& found, const std::vector<std::string>& command,
                           std::list<AccessLog::Process>& started) const {
  if (command.empty()) return false;
  const auto process =
      std::ranges::find_if(started, [&](auto& each) { return Runs(each, command, slot); });
  if (process == started.end()) return false;
  const auto variables = AddedVariables(process->environment, slot.sandbox().Environment({}));
  const fs::path folder = process->folder, root = slot.sandbox().root();
  started.erase(process);
  if (!variables) return false;
  found.by_runner = found.test;
  found.test = {found.test.name, command,
                IsWithin(folder, root) ? folder.lexically_relative(root) : folder, *variables};
  found.test.server = ServerOf(found.test);
  return true;
}

std::list<AccessLog::Process> StartedBy(const AccessLog& log, pid_t parent) {
  std::list<AccessLog::Process> started;
  std::set<std::vector<std::string>> own_calls;
  // A wrapper may become the command, so only a child's first program counts. Numbers are used
  // again, but a runner has ended a child before it starts many more.
  pid_t last = 0;
  for (const AccessLog::Process& process : log.processes) {
    if (process.pid == parent) own_calls.insert(process.arguments);
    if (process.parent == parent && !own_calls.contains(process.arguments) &&
        process.pid != std::exchange(last, process.pid))
      started.push_back(process);
  }
  return started;
}

std::string ServerOf(const TestCase& test) {
  return fmt::format("{} {} {}", test.folder, fmt::join(test.environment, " "),
                     fmt::join(test.arguments, " "));
}

std::string Escaped(std::string_view text, std::string_view special) {
  std::string result;
  for (const char c : text) {
    if (special.find(c) != std::string_view::npos) result += '\\';
    result += c;
  }
  return result;
}

}  // namespace patchsieve
