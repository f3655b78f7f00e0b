#include "worker/native/reserved_names.h"

#include <fmt/format.h>

#include "core/text.h"
#include "worker/native/code/project_build.h"

namespace patchsieve {

std::set<std::string> FindReservedNames(Slot& slot, CompileCommand command, const Config& config,
                                        const std::vector<const FilePatch*>& patches) {
  std::map<std::string, std::string> trials;
  for (const FilePatch* parts : patches) {
    for (const auto& [name, use] : parts->names) {
      if (use.replaces) continue;
      trials[name] += LineMarker(1, PrivateName(name, 0)) +
                      (use.is_macro ? fmt::format("#undef {}\n", name)
                                    : fmt::format("extern void {}(char, long double);\n", name));
    }
  }
  command.source = "-";
  std::set<std::string> reserved;
  // A flag may stop the compiler at its first error.
  for (bool has_found = true; has_found && !trials.empty();) {
    std::string text = "extern int keeps_unit_from_being_empty;\n";
    for (const auto& [name, trial] : trials) text += trial;
    const Exit exit = RunCompiler(slot, command, {"-fsyntax-only"}, config, std::move(text));
    has_found = !exit.ok() && std::erase_if(trials, [&](const auto& trial) {
                                return HasWord(exit.errors, PrivateName(trial.first, 0)) &&
                                       reserved.insert(trial.first).second;
                              }) > 0;
  }
  return reserved;
}

}  // namespace patchsieve
