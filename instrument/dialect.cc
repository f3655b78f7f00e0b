#include "instrument/dialect.h"

#include <algorithm>
#include <ranges>
#include <set>

#include "core/files.h"

namespace patchsieve {
namespace {

// A draft's version lies between those of its neighbours.
const char* EditionOf(const std::string& language, long version) {
  using Editions = std::vector<std::pair<long, const char*>>;
  static const Editions kOfC = {{199409, "89"}, {199901, "99"}, {201112, "11"},
                                {201710, "17"}, {202311, "23"}, {0, "2y"}};
  static const Editions kOfCxx = {{199711, "++98"}, {201103, "++11"}, {201402, "++14"},
                                  {201703, "++17"}, {202002, "++20"}, {202302, "++23"},
                                  {0, "++26"}};
  const Editions& all = language == "c" ? kOfC : kOfCxx;
  return std::find_if(all.begin(), all.end() - 1, [&](auto& each) { return version <= each.first; })
      ->second;
}

fs::path Resolved(const fs::path& folder) {
  std::error_code missing;
  return fs::canonical(folder, missing);
}

std::set<fs::path> UserFolders(const CompileCommand& command) {
  const std::vector<std::string>& flags = command.flags;
  std::set<fs::path> folders;
  for (size_t at = 0; at < flags.size(); ++at) {
    if (!flags[at].starts_with("-I")) continue;
    const bool is_apart = flags[at] == "-I" && at + 1 < flags.size();
    folders.insert(Resolved(is_apart ? flags[at + 1] : flags[at].substr(2)));
  }
  folders.erase(fs::path());
  return folders;
}

}  // namespace

std::vector<std::string> Dialect::ClangFlags(const CompileCommand& command,
                                             const std::string& builtins) const {
  std::vector<std::string> flags = {std::string(is_strict ? "-std=c" : "-std=gnu") +
                                    EditionOf(command.language, version)};
  if (!search_path.empty()) flags.emplace_back("-nostdinc");
  // The folders of -I come first, but for those that are the system's too.
  const std::set<fs::path> users = UserFolders(command);
  const auto is_users = [&](const std::string& folder) { return users.contains(Resolved(folder)); };
  for (const std::string& folder : search_path | std::views::drop_while(is_users)) {
    // GCC and Clang have this header, and no C library does.
    std::error_code unreadable;
    const bool has_builtins = fs::exists(fs::path(folder) / "varargs.h", unreadable);
    flags.insert(flags.end(), {"-isystem", has_builtins ? builtins : folder});
  }
  return flags;
}

}  // namespace patchsieve
