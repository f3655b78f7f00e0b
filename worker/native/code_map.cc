#include "worker/native/code_map.h"

#include <algorithm>
#include <mutex>

#include "core/archive.h"
#include "core/text.h"
#include "worker/native/project_build.h"

namespace patchsieve {
namespace {

struct Preprocessed {
  std::set<fs::path> files;
  std::set<uint64_t> macros;
};

// Reads the line markers and the definitions in the output of `-E -dD`.
Preprocessed ReadPreprocessed(std::string_view output, const fs::path& folder) {
  Preprocessed found;
  std::set<std::string_view> names;
  bool in_system_header = false;
  for (const std::string_view line : Split(output, '\n')) {
    const size_t open = line.find('"'), close = line.rfind('"');
    if (line.starts_with("#define ") && !in_system_header) {
      found.macros.insert(MacroKey(std::string(line.substr(8))));
    } else if (line.starts_with("# ") && open < close) {
      in_system_header = Contains(line.substr(close), " 3");
      names.insert(line.substr(open, close + 1 - open));
    }
  }
  for (const std::string_view quoted : names) {
    const std::vector<std::string> name = SplitResponseFile(quoted);
    if (!name[0].starts_with('<')) found.files.insert(folder / name[0]);
  }
  return found;
}

// Follows links as the cell sees them, where the project is not the user's folder of that name.
fs::path Resolve(const Slot& slot, const fs::path& path, int depth = 0) {
  constexpr int kMostLinks = 40;
  const fs::path root = slot.sandbox().root();
  fs::path resolved = "/";
  for (const fs::path& part : path.relative_path()) {
    if (part == "." || part.empty()) continue;
    resolved = part == ".." ? resolved.parent_path() : resolved / part;
    std::error_code no_link;
    const fs::path target = fs::read_symlink(
        IsWithin(resolved, root) ? slot.PathOf(resolved.lexically_relative(root)) : resolved,
        no_link);
    if (!no_link && depth < kMostLinks)
      resolved = Resolve(slot, resolved.parent_path() / target, depth + 1);
  }
  return resolved;
}

}  // namespace

std::optional<Answer> Ask(Slot& slot, const Question& question, const Config& config) {
  Command call{{slot.sandbox().Tool("patchsieve-analyze")},
               question.command.directory,
               question.command.environment};
  call.environment.emplace_back(kHugePagesForMalloc);
  call.input = Pack(question);
  call.seconds = config.build_timeout;
  call.tick_seconds = kToolTickSeconds;
  Exit exit = slot.Run(call);
  if (!exit.ok()) return std::nullopt;
  return Unpack<Answer>(std::move(exit.output));
}

CodeMap MapCode(SlotPool& pool, const Layers& built, std::vector<CompileCommand> compilations,
                const Config& config, std::set<fs::path>& outside) {
  std::ranges::sort(compilations);
  compilations.erase(std::ranges::unique(compilations).begin(), compilations.end());
  const fs::path root = pool.sandbox().root();
  CodeMap map;
  map.units.resize(compilations.size());
  std::vector<std::vector<FunctionEffects>> effects(compilations.size());
  std::mutex mutex;
  pool.ForEach(compilations.size(), [&](Slot& slot, size_t unit) {
    const CompileCommand& command = compilations[unit];
    slot.Enter(built);
    const Exit exit = RunCompiler(slot, command, {"-E", "-dD", "-w"}, config);
    // A source that the build made and removed again cannot be compiled a second time.
    if (!exit.ok()) return;
    Preprocessed text = ReadPreprocessed(exit.output, command.directory);
    std::set<fs::path> files;
    for (const fs::path& file : text.files) files.insert(Resolve(slot, file));
    UnitSummary summary = Ask(slot, {command, root}, config).value_or(Answer{}).summary;

    const std::lock_guard lock(mutex);
    map.units[unit] = {command, std::move(text.macros)};
    effects[unit] = std::move(summary.effects);
    for (const fs::path& file : files) {
      if (IsWithin(file, root)) {
        map.files[file.lexically_relative(root)].units.push_back(unit);
      } else {
        outside.insert(file);
      }
    }
    for (auto& [path, functions] : summary.functions) {
      std::vector<Function>& known = map.files[path].functions;
      if (known != functions) std::ranges::move(functions, std::back_inserter(known));
    }
  });
  for (auto& [path, facts] : map.files) {
    std::ranges::sort(facts.units);
    std::ranges::sort(facts.functions);
    facts.functions.erase(std::ranges::unique(facts.functions).begin(), facts.functions.end());
  }
  map.purity = Purity(effects);
  return map;
}

}  // namespace patchsieve
