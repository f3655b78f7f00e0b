#include "worker/native/build_uses.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/text.h"
#include "worker/native/preload/build_shim.h"

namespace patchsieve {
namespace {

// A build tool lists folders as a matter of course, and passes on what it takes from them.
bool UsesFile(const AccessLog& log, const fs::path& root, const std::string& path, bool is_new) {
  const std::string absolute = root / path, name = fs::path(path).filename();
  const auto is_build_tool = [](const AccessLog::Process& process) {
    return Token{fs::path(process.executable).filename().native()}.IsAmong("make gmake ninja git");
  };
  const auto uses = [&](const AccessLog::Access& access) {
    return (access.path == absolute && (is_new || access.use != AccessLog::Use::kLookedAt)) ||
           (is_new && access.use == AccessLog::Use::kRead && absolute.starts_with(access.path) &&
            IsWithin(absolute, access.path) && IsWithin(access.path, root) &&
            !is_build_tool(log.processes[access.process]));
  };
  const auto names = [&](const AccessLog::Process& process) {
    return std::ranges::any_of(process.arguments, [&](auto& word) { return Contains(word, name); });
  };
  return std::ranges::any_of(log.accesses, uses) ||
         (is_new && std::ranges::any_of(log.processes, names));
}

bool IsHarmlessReader(const AccessLog::Process& process, const WovenFile& file,
                      const CodeMap& code) {
  const auto has = [&](std::string_view word) {
    return std::ranges::count(process.arguments, word) > 0;
  };
  const std::string program = fs::path(process.executable).filename();
  // It asks whether the tree is changed, which it is for every patch.
  if (program == "git")
    return has("describe") || has("status") || has("diff-index") || has("update-index") ||
           has("--quiet");
  if (!program.starts_with("cc1") && !program.starts_with("clang")) return false;
  if (program.starts_with("clang-") &&
      std::isalpha(program[std::string_view("clang-").size()]) != 0)
    return false;
  if (has("-E") && !has("-M") && !has("-MM")) return false;
  return std::ranges::any_of(process.arguments, [](auto& word) { return word.starts_with('@'); }) ||
         std::ranges::any_of(file.units,
                             [&](size_t unit) { return has(code.units[unit].command.source); });
}

// make can see a new file in a folder that it has listed.
bool CompilesOtherwise(const CodeMap& code, const Build& build) {
  std::set<std::string> known;
  for (const TranslationUnit& unit : code.units) known.insert(IdentityOf(unit.command));
  return std::ranges::any_of(build.compilations,
                             [&](auto& command) { return !known.contains(IdentityOf(command)); });
}

}  // namespace

std::vector<std::string> CreatedPaths(const NativeProject& project, const Candidates& candidates) {
  std::vector<std::string> paths;
  for (const auto& [file, text] : candidates.idle_files()) {
    fs::path path = file;
    while (!fs::exists(project.baseline.tree / path.parent_path())) path = path.parent_path();
    if (!fs::exists(project.baseline.tree / path)) paths.push_back(path);
  }
  return paths;
}

std::set<std::string> FilesUsedByBuild(const NativeProject& project, const Candidates& candidates,
                                       const Build& build, const AccessLog& log,
                                       const fs::path& root) {
  std::set<std::string> used;
  for (const auto& [path, file] : candidates.files()) {
    const std::string absolute = root / path;
    for (const AccessLog::Access& access : log.accesses) {
      if (access.use == AccessLog::Use::kRead && access.path == absolute &&
          !IsHarmlessReader(log.processes[access.process], file, project.code))
        used.insert(path);
    }
  }
  if (candidates.idle_files().empty()) return used;
  const bool compiles_otherwise = CompilesOtherwise(project.code, build);
  for (const auto& [path, text] : candidates.idle_files()) {
    const bool is_new = !fs::exists(project.baseline.tree / path);
    if ((is_new && compiles_otherwise) || UsesFile(log, root, path, is_new)) used.insert(path);
  }
  return used;
}

bool ListsReferences(const AccessLog& log) {
  // libtool and Meson ask only what a library defines.
  const auto asks_for_definitions = [](const std::string& word) {
    return word == "-B" || word == "--defined-only" || word == "-p";
  };
  return std::ranges::any_of(log.processes, [&](const AccessLog::Process& process) {
    return (process.executable.ends_with("nm") || process.executable.ends_with("objdump")) &&
           std::ranges::none_of(process.arguments, asks_for_definitions);
  });
}

std::string IdentityOf(CompileCommand command) {
  static const std::set<std::string> kAdded = {PS_QUIET_FLAGS, PS_NO_DEBUG_FLAG, PS_PIPE_FLAG};
  std::erase_if(command.flags, [](auto& flag) { return kAdded.contains(flag); });
  return fmt::format("{} {} {}", command.directory, command.source, fmt::join(command.flags, " "));
}

}  // namespace patchsieve
