#include "worker/native/own_compilation.h"

#include "core/text.h"
#include "schema/diagnostics.h"
#include "worker/plain.h"

namespace patchsieve {

std::optional<Rejection> CompileAlone(const NativeProject& project, Slot& slot,
                                      const ShardOutcomes& outcomes, size_t patch,
                                      const std::set<size_t>& units) {
  EnterPatched(project, slot, outcomes.shard().patches[patch].edits);
  outcomes.reporter().Count({.builds = 1});
  for (const size_t index : units) {
    const TranslationUnit& unit = project.code.units[index];
    // Some warnings come only with code generation.
    std::vector<std::string> flags = {"-fsyntax-only"};
    if (unit.strictness == CompileCommand::Strictness::kFull)
      flags = {"-S", "-g0", "-o", "/dev/null"};
    const Exit exit = RunCompiler(slot, unit.command, std::move(flags), project.config);
    if (!exit.ok()) return Rejection{patch, index, FirstError(exit.errors)};
  }
  return std::nullopt;
}

}  // namespace patchsieve
