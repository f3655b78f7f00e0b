#include "suite/jvm_test.h"

#include <fmt/format.h>

#include "core/text.h"
#include "suite/test_case.h"

namespace patchsieve {

std::vector<std::string> JvmTest::Start(const Sandbox& sandbox,
                                        const std::vector<std::string>& words) const {
  // The counters' file would make each run look as if it had left files.
  std::string line =
      fmt::format("{} -XX:-UsePerfData -cp {}", java,
                  ShellQuote(class_path + ":" + sandbox.Tool("patchsieve-runner.jar").string()));
  for (const std::string& word : words) line += " " + ShellQuote(word);
  return {"/bin/sh", "-c", line};
}

std::vector<std::string> JvmTest::Arguments(const Sandbox& sandbox, bool stops_early) const {
  std::vector<std::string> words = Selection();
  words.insert(words.begin(), {"patchsieve.runner.Main", stops_early ? "first" : "all"});
  return Start(sandbox, words);
}

std::vector<std::string> JvmTest::Selection() const {
  std::vector<std::string> words = {name};
  for (const std::string& glob : skipped) words.push_back(EncodedGlob(glob));
  return words;
}

std::string JvmTest::ByHand() const {
  const char* runner = framework == Framework::kJUnit ? "org.junit.runner.JUnitCore"
                       : framework == Framework::kPlatform
                           ? "org.junit.platform.console.ConsoleLauncher -c"
                           : "org.testng.TestNG -testclass";
  return fmt::format("{} -cp {} {} {}", java, ShellQuote(class_path), runner, ShellQuote(name));
}

std::string EncodedGlob(std::string_view glob) {
  std::string encoded;
  for (const unsigned char c : glob) {
    encoded += c == '%' || c == '+' || c >= 0x80 ? fmt::format("%{:02x}", c)
                                                 : std::string(1, static_cast<char>(c));
  }
  return encoded;
}

std::vector<std::string> RunnerLines(std::string_view output, std::string_view kind) {
  const std::string mark = fmt::format("[patchsieve] {} ", kind);
  std::vector<std::string> values;
  for (const std::string_view line : Split(output, '\n')) {
    if (line.starts_with(mark)) values.emplace_back(line.substr(mark.size()));
  }
  return values;
}

void JudgeJvmRun(TestRun& run) {
  Exit& exit = run.exit;
  if (exit.end != Exit::End::kByItself) return;
  const std::vector<std::string> ran = RunnerLines(exit.output, "ran");
  const std::vector<std::string> trace = RunnerLines(exit.output, "trace");
  run.failures = RunnerLines(exit.output, "failed");
  if (ran.empty()) {
    run.message =
        "the JVM ended before its tests did" + (run.message.empty() ? "" : ": " + run.message);
  } else if (!run.failures.empty()) {
    run.message = fmt::to_string(fmt::join(trace, "\n"));
  }
  if (ran.empty() || !run.failures.empty()) run.verdict = Verdict::kFailed;
  // Some of the JVM's messages end with the names of class loaders.
  const std::string cause = trace.empty() ? "" : trace[0];
  exit.output = !run.failures.empty()
                    ? run.failures[0] + "\n" +
                          cause.substr(0, Contains(cause, "loader") ? cause.find(" (") : kNowhere)
                : ran.empty() ? ""
                              : "ran " + ran.back();
  exit.errors.clear();
}

std::vector<AgentRecord> ReadAgentRecords(std::string_view fields) {
  std::vector<AgentRecord> records(1);
  for (const std::string_view field : Split(fields, '\0')) {
    if (field.starts_with('J')) records.emplace_back();
    if (!field.empty()) records.back()[field[0]].emplace_back(field.substr(1));
  }
  return records;
}

std::string AgentVariable(const fs::path& jar, const fs::path& file) {
  const char* own = std::getenv("JAVA_TOOL_OPTIONS");
  return fmt::format(R"(JAVA_TOOL_OPTIONS={} "-javaagent:{}={}")", own == nullptr ? "" : own,
                     jar.string(), file.string());
}

}  // namespace patchsieve
