#include "worker/native/code/project_build.h"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>

#include "core/text.h"
#include "worker/build.h"
#include "worker/native/objects/object_keeper.h"

namespace patchsieve {
namespace {

constexpr const char* kShimLibrary = "libpatchsieve-build-shim.so";
constexpr const char* kHugePagesLibrary = "libpatchsieve-huge-pages.so";

// One record of preload/build_shim.c.
struct Process {
  std::string executable, tool, folder;
  std::vector<std::string> arguments, environment;
};

std::vector<Process> ParseLog(std::string_view log) {
  std::vector<Process> processes;
  for (const std::string_view field : Split(log, '\0')) {
    if (field.starts_with('X')) processes.emplace_back();
    if (field.empty() || processes.empty()) continue;
    Process& process = processes.back();
    const std::string_view text = field.substr(1);
    if (field[0] == 'X') process.executable = text;
    if (field[0] == 'G') process.tool = text;
    if (field[0] == 'D') process.folder = text;
    if (field[0] == 'A') process.arguments.emplace_back(text);
    if (field[0] == 'E') process.environment.emplace_back(text);
    if (field[0] == 'R' && !process.arguments.empty()) {
      process.arguments.pop_back();
      std::ranges::move(SplitResponseFile(text), std::back_inserter(process.arguments));
    }
  }
  return processes;
}

void AddLibraries(const Process& linker, std::set<std::string>& tools) {
  std::vector<fs::path> folders;
  for (const std::string& word : linker.arguments) {
    if (word.starts_with("-L/")) folders.emplace_back(word.substr(2));
    if (word.starts_with('/') && (word.ends_with(".a") || Contains(word, ".so")))
      tools.insert(word);
  }
  for (const std::string& word : linker.arguments) {
    if (!word.starts_with("-l")) continue;
    // libc.so and libm.so are scripts that name the real ones.
    for (const fs::path& folder : folders) {
      for (const char* extension : {".so", ".so.6", ".a"})
        tools.insert(folder / ("lib" + word.substr(2) + extension));
    }
  }
}

// --wrap=NAME, or --defsym NAME=OTHER, in each of their spellings.
void AddRedirections(const std::vector<std::string>& arguments, std::set<std::string>& symbols) {
  for (size_t at = 0; at < arguments.size(); ++at) {
    const std::vector<std::string_view> parts = Split(arguments[at], '=');
    if (parts.empty() || !(parts[0].ends_with("-wrap") || parts[0].ends_with("-defsym"))) continue;
    if (parts.size() > 1) {
      symbols.emplace(parts[1]);
    } else if (at + 1 < arguments.size()) {
      symbols.insert(arguments[at + 1].substr(0, arguments[at + 1].find('=')));
    }
  }
}

// As in `-e NAME`, `-eNAME` and `--undefined=NAME`.
void AddWords(const std::vector<std::string>& arguments, std::set<std::string>& words) {
  for (const std::string& argument : arguments) {
    if (Contains(argument, "/")) continue;
    for (const std::string_view part : Split(argument, '=')) words.emplace(part);
    if (argument.starts_with("-e") || argument.starts_with("-u")) words.insert(argument.substr(2));
  }
}

bool MergesFunctions(const std::vector<std::string>& arguments) {
  const std::string line = fmt::format("{} ", fmt::join(arguments, " "));
  return Contains(line, "-icf=all ") || Contains(line, "-icf all ");
}

void ReadLog(std::string_view log, Build& build) {
  for (Process& process : ParseLog(log)) {
    build.tools.insert(process.executable);
    build.edits_objects |= process.executable.ends_with("objcopy");
    if (process.tool == "linker" && !process.arguments.empty()) {
      build.links.insert(
          {process.folder, {process.arguments.begin() + 1, process.arguments.end()}});
      AddLibraries(process, build.libraries);
      AddRedirections(process.arguments, build.redirected);
      AddWords(process.arguments, build.linker_words);
      build.merges_functions |= MergesFunctions(process.arguments);
    }
    if ((process.tool != "gcc" && process.tool != "clang") || process.arguments.empty()) continue;
    const CompileCommand call{.directory = process.folder,
                              .compiler = process.arguments[0],
                              .is_clang = process.tool == "clang",
                              .environment = process.environment};
    process.arguments.erase(process.arguments.begin());
    std::vector<CompileCommand> commands = ParseCompilerCall(call, process.arguments);
    for (const CompileCommand& command : commands) {
      build.sources[SourceKey(command.directory, command.source)].objects.insert(
          commands.size() == 1 ? ObjectOf(process.folder, process.arguments) : "");
    }
    std::ranges::move(commands, std::back_inserter(build.compilations));
  }
  build.tools.insert(build.libraries.begin(), build.libraries.end());
}

fs::path LogOf(const Slot& slot) { return slot.sandbox().home() / "build-log"; }

std::string HugePagesSetting(const Sandbox& sandbox) {
  return "PATCHSIEVE_HUGE_PAGES=" + sandbox.Tool(kHugePagesLibrary).string();
}

Build RunRecordedBuild(Slot& slot, const Config& config, Command settings) {
  settings.preload = {kShimLibrary};
  settings.environment.push_back("PATCHSIEVE_BUILD_LOG=" + LogOf(slot).string());
  Build build{RunBuild(slot, config.build, config, std::move(settings))};
  ReadLog(slot.Read(LogOf(slot)).value_or(""), build);
  return build;
}

Command SchemaBuildSettings(const Sandbox& sandbox, BuildSavings savings) {
  Command settings = QuickBuildSettings(sandbox, savings);
  settings.environment.push_back("PATCHSIEVE_RUNTIME=" +
                                 sandbox.Tool("libpatchsieve-runtime.a").string());
  return settings;
}

// Patched builds get no such help, and their limits follow from these figures.
void RecallCost(const fs::path& note, Exit& exit) {
  double seconds = 0;
  int64_t peak_kb = 0;
  std::ifstream(note) >> seconds >> peak_kb;
  exit.seconds = std::max(exit.seconds, seconds);
  exit.max_rss_kb = std::max(exit.max_rss_kb, peak_kb);
  WriteFile(note, fmt::format("{} {}", exit.seconds, exit.max_rss_kb));
}

}  // namespace

Build RunBaselineBuild(Slot& slot, const Config& config, Command settings,
                       const ReuseFolders& reuse) {
  const Sandbox& sandbox = slot.sandbox();
  settings.environment.push_back(HugePagesSetting(sandbox));
  std::optional<ObjectKeeper> keeper;
  if (sandbox.machine.isolation != Isolation::kNone) keeper.emplace(slot, reuse.objects, settings);
  Build build = RunRecordedBuild(slot, config, std::move(settings));
  const bool has_objects = keeper && build.exit.ok() && keeper->Finish(build.exit.access_log);
  CompleteRecords(ReadAccessLog(build.exit.access_log), sandbox.root(), build.sources);
  if (!has_objects) return build;
  Hasher key;
  key.Add(reuse.objects.string()).Add(config.build);
  if (!build.compilations.empty())
    key.Add(fs::path(std::ranges::min(build.compilations, {}, &CompileCommand::source).source)
                .filename()
                .string());
  RecallCost(reuse.analyses / key.Finish(), build.exit);
  return build;
}

std::vector<CompileCommand> NewCompilations(const Slot& slot, size_t& offset) {
  const std::string records = slot.Read(LogOf(slot), offset).value_or("");
  offset += records.size();
  Build build;
  ReadLog(records, build);
  return std::move(build.compilations);
}

Command QuickBuildSettings(const Sandbox& sandbox, BuildSavings savings) {
  Command settings;
  settings.preload = {kShimLibrary};
  settings.environment = {HugePagesSetting(sandbox), "PATCHSIEVE_QUICK=1"};
  if (savings.debug_information) settings.environment.emplace_back("PATCHSIEVE_NO_DEBUG=1");
  if (savings.archiver_plugins) settings.environment.emplace_back("PATCHSIEVE_NO_LTO=1");
  return settings;
}

Build RunSchemaBuild(Slot& slot, const Config& config, BuildSavings savings, CallWatch calls) {
  Command settings = SchemaBuildSettings(slot.sandbox(), savings);
  settings.calls = calls;
  return RunRecordedBuild(slot, config, std::move(settings));
}

Exit RunUnoptimizedSchemaBuild(Slot& slot, const Config& config, BuildSavings savings) {
  Command settings = SchemaBuildSettings(slot.sandbox(), savings);
  settings.environment.emplace_back("PATCHSIEVE_NO_OPTIMIZER=1");
  return RunBuild(slot, config.build, config, std::move(settings));
}

Exit RunCompiler(Slot& slot, const CompileCommand& command, std::vector<std::string> extra,
                 const Config& config, std::string input) {
  if (command.is_clang) {
    extra.insert(extra.end(), {"-ferror-limit=0", "-fno-caret-diagnostics", "-fno-spell-checking"});
  } else {
    // g++ would search every namespace for each undeclared name, to suggest another.
    extra.insert(extra.end(), {"-fno-diagnostics-show-caret", "--param",
                               "cxx-max-namespaces-for-diagnostic-help=1"});
  }
  Command call{command.Arguments(extra), command.directory, command.environment};
  call.input = std::move(input);
  call.environment.insert(call.environment.end(), {"LC_ALL=C", kHugePagesForMalloc});
  if (!command.is_clang) call.preload = {kHugePagesLibrary};
  return RunTool(slot, std::move(call), config);
}

}  // namespace patchsieve
