// Runs the project's own build, and reads what it did.
#pragma once

#include <set>

#include "instrument/compile_command.h"
#include "sandbox/slot.h"

namespace patchsieve {

// A compiler's heap then costs fewer page faults.
inline constexpr const char* kHugePagesForMalloc = "GLIBC_TUNABLES=glibc.malloc.hugetlb=1";

struct Build {
  Exit exit;  // Its `errors` hold all the output.
  std::vector<CompileCommand> compilations;
  std::set<fs::path> tools;  // Every program that ran, and every library that was linked.
};

// As RunBuild in worker/build.h, with the project's build command.
Build RunRecordedBuild(Slot& slot, const Config& config, std::vector<std::string> environment = {});

// The same, without warnings, and linked with the runtime. It is faster where it is known that no
// object holds a compiler's intermediate code.
Build RunSchemaBuild(Slot& slot, const Config& config, bool may_have_lto);

// Repeats a recorded compilation with more flags. Its messages are in English.
Exit RunCompiler(Slot& slot, const CompileCommand& command, std::vector<std::string> extra,
                 const Config& config);

}  // namespace patchsieve
