// The tests of a configured automake tree, as its generated Makefiles have them.
#include <fmt/format.h>

#include <algorithm>

#include "core/text.h"
#include "suite/framework.h"

namespace patchsieve {
namespace {

using Words = std::vector<std::string>;

// What `make check` would run: an entry of TESTS, or else a target.
struct Check {
  std::string folder, name;
  bool is_target = false;
};

// Conditions and functions are make's to work out.
Words ValueOf(Lister& lister, const std::string& folder, const std::string& variable) {
  constexpr std::string_view kMark = "patchsieve-value ";
  const std::string rule =
      fmt::format("patchsieve-ask: ; @: $(info {}$(strip $({})))", kMark, variable);
  const std::string output = lister
                                 .Ask(fmt::format("make -s -C {} --eval={} patchsieve-ask",
                                                  ShellQuote(folder), ShellQuote(rule)))
                                 .output;
  Words words;
  for (const std::string_view line : Split(output, '\n')) {
    if (!line.starts_with(kMark)) continue;
    for (const std::string_view word : Split(line.substr(kMark.size()), ' ')) {
      if (std::ranges::count(words, word) == 0) words.emplace_back(word);
    }
  }
  return words;
}

void Collect(Lister& lister, const fs::path& folder, std::set<fs::path>& seen,
             std::vector<Check>& checks) {
  const std::string makefile = lister.slot.Read(folder / "Makefile").value_or("");
  if (!seen.insert((folder / "").lexically_normal()).second || makefile.empty()) return;
  Words subfolders = ValueOf(lister, folder, "SUBDIRS");
  if (std::ranges::count(subfolders, ".") == 0) subfolders.emplace_back(".");
  for (const std::string& subfolder : subfolders) {
    if (subfolder != ".") {
      Collect(lister, (folder / subfolder).lexically_normal(), seen, checks);
      continue;
    }
    if (Contains(makefile, "\ncheck-TESTS:")) {
      for (const std::string& name : ValueOf(lister, folder, "TESTS"))
        checks.push_back({folder, name});
    }
    for (const char* target : {"check-DEJAGNU", "check-local"}) {
      if (Contains(makefile, fmt::format("\n{}:", target)))
        checks.push_back({folder, target, true});
    }
  }
}

std::string Option(const Words& words, std::string_view name) {
  const auto found = std::ranges::find(words, name);
  return found == words.end() || found + 1 == words.end() ? "" : found[1];
}

// Automake's own driver starts the command after "--", and adds a line to its output.
void ReadDriver(Lister& lister, const AccessLog& log, FoundTest& found) {
  constexpr int kSkipped = 77;
  const auto driver = std::ranges::find_if(log.processes, [](const AccessLog::Process& process) {
    return process.arguments.size() > 2 && process.arguments[1].ends_with("/test-driver") &&
           process.arguments[2] == "--test-name";
  });
  if (driver == log.processes.end() || Option(driver->arguments, "--expect-failure") != "no")
    return;
  const Words& words = driver->arguments;
  auto started = StartedBy(log, driver->pid);
  const auto separator = std::ranges::find(words, "--");
  if (separator == words.end() ||
      !lister.StartDirectly(found, {separator + 1, words.end()}, started))
    return;
  found.test.skip_status = kSkipped;
  const std::string text =
      lister.slot.Read(fs::path(driver->folder) / Option(words, "--log-file")).value_or("");
  const size_t last_line = text.rfind(" " + Option(words, "--test-name") + " (exit status: ");
  if (constexpr size_t kResultLetters = 4;
      last_line != std::string::npos && last_line >= kResultLetters)
    found.reported->output = MixedOutputDigest(text.substr(0, last_line - kResultLetters));
}

}  // namespace

void ListAutomake(Lister& lister) {
  std::vector<Check> checks;
  std::set<fs::path> seen;
  lister.source = fmt::format("{}/Makefile, which is missing", lister.entry.command);
  Collect(lister, lister.entry.command, seen, checks);
  for (const Check& check : checks) {
    const bool is_unique = std::ranges::count(checks, check.name, &Check::name) == 1;
    FoundTest found{{is_unique ? check.name : check.folder + "/" + check.name,
                     check.is_target ? Words{"make", "-s", check.name}
                                     : Words{"make", "-s", "check-TESTS", "TESTS=" + check.name},
                     check.folder}};
    if (lister.IsIgnored(found.test.name)) continue;
    // One at a time, since make has no time limit for a test.
    const auto [exit, log] = lister.RunRunner(found.test, 1);
    found.reported = {exit.ok()                         ? Verdict::kPlausible
                      : exit.end == Exit::End::kTimeout ? Verdict::kTimeout
                                                        : Verdict::kFailed};
    if (!check.is_target) ReadDriver(lister, log, found);
    lister.listing.tests.push_back(std::move(found));
  }
}

}  // namespace patchsieve
