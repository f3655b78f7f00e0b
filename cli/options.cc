#include "cli/options.h"

#include <sched.h>

#include "cli/terminal.h"
#include "worker/jvm/jvm_engine.h"
#include "worker/native/native_engine.h"

namespace patchsieve {
namespace {

size_t SlotCount(const Flags& flags) {
  cpu_set_t cores;
  if (flags.jobs > 0) return flags.jobs;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores)
                                                         : std::thread::hardware_concurrency();
}

// What this command writes must not make the project look changed the next time.
std::vector<fs::path> OwnOutputs(const Flags& flags) {
  std::vector<fs::path> paths;
  if (flags.ticket.empty()) paths.push_back(StateFolder(flags));
  for (const std::string& path :
       {flags.results, flags.summary, flags.ticket, flags.results + ".part",
        flags.summary + ".part", std::string("/proc/self/fd/1"), std::string("/proc/self/fd/2")}) {
    std::error_code no_file;
    if (!path.empty()) paths.push_back(fs::weakly_canonical(fs::absolute(path), no_file));
  }
  return paths;
}

std::unique_ptr<Engine> EngineFor(const Project& project, const Config& config) {
  return IsJvmProject(project, config) ? MakeJvmEngine() : MakeNativeEngine();
}

}  // namespace

fs::path CacheFolder() {
  const char* cache = std::getenv("XDG_CACHE_HOME");
  const char* home = std::getenv("HOME");
  if (cache != nullptr && *cache == '/') return fs::path(cache) / "patchsieve";
  if (home == nullptr) throw InputError("neither XDG_CACHE_HOME nor HOME is set; give --state");
  return fs::path(home) / ".cache/patchsieve";
}

fs::path StateFolder(const Flags& flags) {
  if (!flags.state.empty()) {
    const fs::path state = fs::weakly_canonical(fs::absolute(flags.state));
    return state.has_filename() ? state : state.parent_path();
  }
  const fs::path root = ProjectRoot(flags.project);
  return fs::weakly_canonical(CacheFolder() / ("project-" + DigestOf(root.string()).substr(0, 12)));
}

WorkerOptions WorkerOptionsOf(const Flags& flags) {
  return {.slots = SlotCount(flags),
          .require_sandbox = flags.require_sandbox,
          .make_engine = EngineFor,
          .warn = Warn};
}

ConnectionOptions ToOperate(const Flags& flags) {
  ConnectionOptions options;
  options.ticket = flags.ticket;
  if (flags.ticket.empty()) options.state = StateFolder(flags);
  options.stop = flags.stop;
  options.warn = Warn;
  return options;
}

ConnectionOptions ToValidate(const Flags& flags) {
  ConnectionOptions options = ToOperate(flags);
  options.validates = true;
  options.worker = WorkerOptionsOf(flags);
  return options;
}

SubmissionSources SourcesOf(const Flags& flags) {
  return {{.folder = flags.project,
           .patches = flags.patches,
           .reference = flags.reference,
           .replaces = flags.replaces},
          flags.manifest,
          ToOperate(flags).state,
          OwnOutputs(flags),
          Warn};
}

}  // namespace patchsieve
