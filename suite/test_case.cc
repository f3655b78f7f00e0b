#include "suite/test_case.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "core/text.h"
#include "sandbox/wait_list.h"

namespace patchsieve {
namespace {

constexpr size_t kMessageBytes = 1500;
constexpr size_t kKeptJvmReportBytes = 16 << 20;
// Each look reads the state of all its threads.
constexpr double kJvmTickSeconds = 0.05;

std::string WithoutIgnoredSpace(const TestCase& test, std::string_view text) {
  std::string result;
  for (std::string_view line : Split(text, '\n')) {
    if (test.ignore_trailing_space) line = line.substr(0, line.find_last_not_of(" \t\r") + 1);
    if (test.ignore_leading_space)
      line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
    if (!line.empty() || !test.ignore_leading_space) result.append(line) += '\n';
  }
  result.erase(result.find_last_not_of('\n') + 1);
  return result;
}

bool OutputMatches(const Slot& slot, const TestCase& test, const std::string& output) {
  const std::optional<std::string> expected = slot.Read(test.expected_file);
  if (!expected || !(test.ignore_trailing_space || test.ignore_leading_space))
    return output == expected;
  return WithoutIgnoredSpace(test, output) == WithoutIgnoredSpace(test, *expected);
}

// Each earlier test is judged by itself, so here only its files and its processes count.
std::string Prelude(const TestCase& test) {
  std::string commands;
  for (const std::string& line : test.earlier)
    commands += fmt::format("({}) </dev/null >/dev/null 2>&1; ", line);
  return commands;
}

bool MissedItsTest(const TestCase& test, const TestRun& run) {
  if (test.whole.empty()) return false;
  const Selection selection = SelectionIn(run.exit.output, test.selector);
  return selection == Selection::kEmpty ||
         (selection == Selection::kUnknown && test.reports_selection &&
          run.verdict == Verdict::kPlausible);
}

void Judge(const Slot& slot, const TestCase& test, double limit, TestRun& run) {
  const Exit& exit = run.exit;
  if (exit.end == Exit::End::kAborted) return;
  run.verdict = Verdict::kFailed;
  if (exit.end == Exit::End::kTimeout) {
    run.verdict = Verdict::kTimeout;
    run.message = exit.endless ? "an endless loop: its state repeats"
                               : fmt::format("no end after {:.1f} s", limit);
  } else if (exit.end == Exit::End::kOutOfMemory) {
    run.message = "it passed tests.memory_mb";
  } else if (exit.status != 0 && exit.status != test.skip_status && !test.ignore_exit_status) {
    const char* signal = exit.status > 128 ? sigabbrev_np(exit.status - 128) : nullptr;
    run.message = signal != nullptr ? fmt::format("ended by SIG{}", signal)
                                    : fmt::format("exit status {}", exit.status);
  } else if (!test.expected_file.empty() && !OutputMatches(slot, test, exit.output)) {
    run.message = "the output differs from " + test.expected_file;
  } else {
    run.verdict = Verdict::kPlausible;
    return;
  }
  slot.CheckDisk();
  for (const std::string* stream : {&exit.output, &exit.errors}) {
    if (!Trim(*stream).empty()) run.message += "\n" + Abridge(Trim(*stream), kMessageBytes);
  }
}

}  // namespace

std::vector<std::string> ArgumentsOf(const std::string& command) {
  std::vector<std::string> words;
  for (const std::string_view word : Split(Trim(command), ' ')) {
    if (!word.empty()) words.emplace_back(word);
  }
  const bool is_simple =
      !words.empty() && Contains(words[0], "/") && !Contains(words[0], "=") &&
      std::ranges::all_of(words, [](auto& word) { return ShellQuote(word) == word; });
  return is_simple ? words : std::vector<std::string>{"/bin/sh", "-c", command};
}

bool NoteRun(Outcome& outcome, const std::vector<TestCase>& tests, size_t test, const TestRun& run,
             bool keep_row) {
  if (run.verdict == Verdict::kPlausible) return false;
  if (keep_row) {
    outcome.row.resize(tests.size(), LetterOf(Verdict::kPlausible));
    outcome.row[test] = LetterOf(run.verdict);
  }
  if (outcome.verdict != Verdict::kPlausible) return false;
  outcome.verdict = run.verdict;
  outcome.test = tests[test].name;
  if (!run.failures.empty())
    outcome.test += run.failures[0].substr(ClassOfTest(run.failures[0]).size());
  outcome.message = run.message;
  return true;
}

std::string TestCase::CommandLine() const {
  std::string line = environment.empty() ? "" : "env ";
  for (const std::string& entry : environment) line += ShellQuote(entry) + " ";
  if (environment.empty() && arguments.size() == 3 && arguments[0] == "/bin/sh" &&
      arguments[1] == "-c") {
    line = arguments[2];
  } else {
    for (const std::string& word : arguments) line += ShellQuote(word) + " ";
    line.pop_back();
  }
  if (skip_status != 0) line = fmt::format("{{ {} || test $? = {}; }}", line, skip_status);
  if (folder != ".") line = fmt::format("cd {} && {}", ShellQuote(folder), line);
  if (folder != "." || !input_file.empty() || !expected_file.empty()) line = "(" + line + ")";
  if (!input_file.empty()) line += " < " + ShellQuote(input_file);
  if (!expected_file.empty()) {
    line += fmt::format(" | diff {}- {}",
                        ignore_leading_space    ? "-wB "
                        : ignore_trailing_space ? "-ZB "
                                                : "",
                        ShellQuote(expected_file));
  }
  return Prelude(*this) + line;
}

Command CommandOf(const TestCase& test, const Config& config, const Sandbox& sandbox) {
  Command command{test.arguments, test.folder, test.environment, test.input_file};
  command.kept_output = test.expected_file.empty() ? kKeptOutputBytes : SIZE_MAX;
  command.kept_errors = kKeptOutputBytes;
  (test.reserves_addresses ? command.resident_bytes : command.memory_bytes) = config.memory_mb
                                                                              << 20;
  command.file_bytes = config.sandbox.output_mb << 20;
  // Outside a user namespace this limit would count all of the user's processes.
  if (config.sandbox.enabled && sandbox.machine.isolation != Isolation::kNone) {
    command.processes = config.sandbox.processes;
  }
  if (test.jvm) command.tick_seconds = kJvmTickSeconds;
  return command;
}

TestRun RunTest(Slot& slot, const Layers& layers, const TestCase& test, const Config& config,
                const RunOptions& options) {
  const WaitList::Entry waiting(slot.sandbox().waits, "the test " + test.name);
  Command command = CommandOf(test, config, slot.sandbox());
  command.seconds =
      test.own_timeout > 0 ? std::min(options.seconds, test.own_timeout) : options.seconds;
  command.calls = options.logs_accesses ? CallWatch::kLogLookups : CallWatch::kNone;
  command.logs_variables = options.logs_accesses;
  command.stack_bytes = options.stack_bytes;
  command.suspect_seconds = test.jvm ? 0 : options.suspect_seconds;
  if (test.jvm) {
    // The logged run is the one that learns of all failures.
    command.arguments = test.jvm->Arguments(slot.sandbox(), /*stops_early=*/!options.logs_accesses);
    if (options.logs_accesses) command.kept_output = kKeptJvmReportBytes;
  }
  if (!test.earlier.empty()) {
    const TestCase own{test.name, command.arguments, test.folder, test.environment};
    command.arguments = {"/bin/sh", "-c", Prelude(test) + own.CommandLine()};
    command.folder = ".";
    command.environment.clear();
  }

  std::optional<Exit> exit;
  if (options.fork && !test.server.empty()) {
    slot.Enter(layers);
    options.prepare();
    exit = slot.RunForked(command, {test.server, options.untouched}, options.watch);
  }
  if (!exit) {
    if (!options.keeps_view) slot.Enter(layers);
    options.prepare();
    exit = slot.Run(command, options.watch);
  }
  TestRun run{.exit = std::move(*exit)};
  Judge(slot, test, command.seconds, run);
  if (test.jvm) JudgeJvmRun(run);
  run.missed_selection = MissedItsTest(test, run);
  if (!run.missed_selection) return run;
  TestCase whole = test;
  whole.arguments = std::exchange(whole.whole, {});
  RunOptions afresh = options;
  afresh.seconds = config.timeout_baseline;
  afresh.fork = false;
  run = RunTest(slot, layers, whole, config, afresh);
  run.missed_selection = true;
  return run;
}

}  // namespace patchsieve
