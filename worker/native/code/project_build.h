// Runs the project's own build, and reads what it did.
#pragma once

#include <set>

#include "instrument/compile_command.h"
#include "worker/engine.h"
#include "worker/native/code/source_records.h"

namespace patchsieve {

// A compiler's heap then costs fewer page faults.
inline constexpr const char* kHugePagesForMalloc = "GLIBC_TUNABLES=glibc.malloc.hugetlb=1";

struct LinkCall {
  std::string folder;
  std::vector<std::string> arguments;  // Without the linker's name.

  auto operator<=>(const LinkCall&) const = default;
};

struct Build {
  Exit exit;                 // Its `errors` hold all the output.
  std::set<LinkCall> links;  // Not saved.
  std::vector<CompileCommand> compilations;
  SourceRecords sources;        // Whole only for the baseline.
  std::set<std::string> tools;  // Every program that ran, and every library that was linked.
  std::set<std::string> libraries;
  std::set<std::string> redirected;    // Symbols whose calls the linker sends elsewhere.
  std::set<std::string> linker_words;  // Of its arguments, which may name any symbol.
  bool edits_objects = false;     // A tool such as objcopy may have renamed or weakened any symbol.
  bool merges_functions = false;  // Even where their addresses are taken.

  template <class A>
  void serialize(A& a) {
    a(compilations, sources, tools, libraries, redirected, linker_words, edits_objects,
      merges_functions);
  }
};

// As RunBuild in worker/build.h, with the project's build command, in the view of
// Slot::EnterInPlace. Objects that an earlier build has made are reused, but the result's access
// log, time and memory are as if they were not.
Build RunBaselineBuild(Slot& slot, const Config& config, Command settings,
                       const ReuseFolders& reuse);

// The compilations that a running build has started since `offset`, which moves on.
std::vector<CompileCommand> NewCompilations(const Slot& slot, size_t& offset);

// What a build can do without.
struct BuildSavings {
  bool debug_information = false;
  bool archiver_plugins = false;  // No object holds a compiler's intermediate code.
};

// Settings for RunBuild that save time, and leave what is built and what fails to build alone.
Command QuickBuildSettings(const Sandbox& sandbox, BuildSavings savings);

// A quick, recorded build without warnings, linked with the runtime, and with an access log.
Build RunSchemaBuild(Slot& slot, const Config& config, BuildSavings savings, CallWatch calls);

// Likewise, but unrecorded, and its compilers keep each reference that an optimizer might drop.
Exit RunUnoptimizedSchemaBuild(Slot& slot, const Config& config, BuildSavings savings);

// Repeats a recorded compilation with more flags. Its messages are in English.
Exit RunCompiler(Slot& slot, const CompileCommand& command, std::vector<std::string> extra,
                 const Config& config, std::string input = {});

}  // namespace patchsieve
