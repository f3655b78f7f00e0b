// Runs the project's own build, and reads what it did.
#pragma once

#include <set>

#include "instrument/compile_command.h"
#include "sandbox/slot.h"

namespace patchsieve {

// A compiler's heap then costs fewer page faults.
inline constexpr const char* kHugePagesForMalloc = "GLIBC_TUNABLES=glibc.malloc.hugetlb=1";

enum class BuildKind : uint8_t {
  kPlain,
  kRecorded,
  kSchema,  // Recorded, without warnings, and linked with the runtime.
};

struct Build {
  Exit exit;  // Its `errors` hold all the output.
  std::vector<CompileCommand> compilations;
  std::set<fs::path> tools;  // Every program that ran, and every library that was linked.
};

// Builds in the slot's view. Throws MachineError where a failure is not the code's. A schema
// builds faster where it is known that no object holds a compiler's intermediate code.
Build RunBuild(Slot& slot, const std::string& command, const Config& config, BuildKind kind,
               bool may_have_lto = true);

// Repeats a recorded compilation with more flags. Its messages are in English.
Exit RunCompiler(Slot& slot, const CompileCommand& command, std::vector<std::string> extra,
                 const Config& config);

}  // namespace patchsieve
