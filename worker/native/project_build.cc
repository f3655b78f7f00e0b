#include "worker/native/project_build.h"

#include <algorithm>

#include "core/text.h"
#include "worker/build.h"

namespace patchsieve {
namespace {

constexpr const char* kHugePagesLibrary = "libpatchsieve-huge-pages.so";

// One record of launch/build_shim.c.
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

void AddLibraries(const Process& linker, std::set<fs::path>& tools) {
  std::vector<fs::path> folders;
  for (const std::string& word : linker.arguments) {
    if (word.starts_with("-L/")) folders.emplace_back(word.substr(2));
    if (word.starts_with('/') && (word.ends_with(".a") || Contains(word, ".so")))
      tools.insert(word);
  }
  for (const std::string& word : linker.arguments) {
    if (!word.starts_with("-l")) continue;
    for (const fs::path& folder : folders) {
      for (const char* extension : {".so", ".a"})
        tools.insert(folder / ("lib" + word.substr(2) + extension));
    }
  }
}

void ReadLog(std::string_view log, Build& build) {
  for (Process& process : ParseLog(log)) {
    build.tools.insert(process.executable);
    if (process.tool == "linker") AddLibraries(process, build.tools);
    if ((process.tool != "gcc" && process.tool != "clang") || process.arguments.empty()) continue;
    const CompileCommand call{.directory = process.folder,
                              .compiler = process.arguments[0],
                              .is_clang = process.tool == "clang",
                              .environment = process.environment};
    process.arguments.erase(process.arguments.begin());
    std::ranges::move(ParseCompilerCall(call, process.arguments),
                      std::back_inserter(build.compilations));
  }
}

}  // namespace

Build RunRecordedBuild(Slot& slot, const Config& config, std::vector<std::string> environment) {
  const Sandbox& sandbox = slot.sandbox();
  const char* sanitizer = std::getenv("ASAN_OPTIONS");
  environment.insert(environment.end(),
                     {sandbox.Preload("libpatchsieve-build-shim.so"),
                      "PATCHSIEVE_BUILD_LOG=" + (sandbox.home() / "build-log").string(),
                      "ASAN_OPTIONS=verify_asan_link_order=0:" +
                          std::string(sanitizer == nullptr ? "" : sanitizer)});
  Build build{RunBuild(slot, config.build, config, std::move(environment))};
  ReadLog(slot.Read(sandbox.home() / "build-log").value_or(""), build);
  return build;
}

Build RunSchemaBuild(Slot& slot, const Config& config, bool may_have_lto) {
  const Sandbox& sandbox = slot.sandbox();
  std::vector<std::string> environment = {
      "PATCHSIEVE_RUNTIME=" + sandbox.Tool("libpatchsieve-runtime.a").string(),
      "PATCHSIEVE_HUGE_PAGES=" + sandbox.Tool(kHugePagesLibrary).string()};
  if (!may_have_lto) environment.emplace_back("PATCHSIEVE_NO_LTO=1");
  return RunRecordedBuild(slot, config, std::move(environment));
}

Exit RunCompiler(Slot& slot, const CompileCommand& command, std::vector<std::string> extra,
                 const Config& config) {
  if (command.is_clang) {
    extra.insert(extra.end(), {"-ferror-limit=0", "-fno-caret-diagnostics", "-fno-spell-checking"});
  } else {
    // g++ would search every namespace for each undeclared name, to suggest another.
    extra.insert(extra.end(), {"-fno-diagnostics-show-caret", "--param",
                               "cxx-max-namespaces-for-diagnostic-help=1"});
  }
  Command call{command.Arguments(extra), command.directory, command.environment};
  call.environment.insert(call.environment.end(), {"LC_ALL=C", kHugePagesForMalloc});
  if (!command.is_clang) call.environment.push_back(slot.sandbox().Preload(kHugePagesLibrary));
  call.seconds = config.build_timeout;
  call.tick_seconds = kToolTickSeconds;
  Exit exit = slot.Run(call);
  CheckMachine(slot, exit);
  return exit;
}

}  // namespace patchsieve
