// manifest: from a benchmark's own files to one that `run` and `submit` take.
#include <fmt/format.h>

#include "cli/output.h"
#include "cli/terminal.h"
#include "client/benchmark_import.h"
#include "project/config.h"
#include "project/toml_text.h"

namespace patchsieve {

int MakeManifest(const Flags& flags) {
  const std::string path = flags.out.empty() ? "manifest.toml" : flags.out;
  if (path == "-") throw InputError("a manifest needs a file, since its test patches go beside it");
  CheckOutput(path);
  if (fs::exists(path)) throw InputError(path + " exists; remove it, or give another name with -o");
  if (!flags.config.empty()) ParseConfig(ReadTomlFile(flags.config), flags.config);
  std::vector<std::string> errors;
  const Manifest manifest{flags.patches,
                          ImportBugs({flags.benchmarks, flags.repositories, flags.config,
                                      fs::path(path).replace_extension(".files"), Warn},
                                     errors)};
  for (const std::string& error : errors) PrintProblem("error", error);
  if (manifest.projects.empty()) return kExitBadInput;
  WriteFile(path, WriteManifest(manifest, path));
  PrintLine(fmt::format("wrote {}, with {}", path, Counted(manifest.projects.size(), "bug")));
  return errors.empty() ? kExitOk : kExitBadInput;
}

}  // namespace patchsieve
