// Proposals for CMake and Meson, which build in a folder of their own.

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <sstream>
#include <utility>

#include "core/text.h"
#include "project/build_proposal.h"

namespace patchsieve {
namespace {

std::string Lowercase(std::string text) {
  for (char& c : text) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return text;
}

bool IsInstalled(const std::string& program) {
  const char* path = std::getenv("PATH");
  std::istringstream folders(path == nullptr ? "" : path);
  for (std::string folder; std::getline(folders, folder, ':');) {
    if (access((fs::path(folder) / program).c_str(), X_OK) == 0) return true;
  }
  return false;
}

// A folder that exists may hold sources, or a build with another generator or other paths.
std::string FreeBuildFolder(const fs::path& project) {
  std::string name = "build";
  for (int number = 1; fs::exists(fs::symlink_status(project / name)); ++number) {
    name = number == 1 ? "build-patchsieve" : fmt::format("build-patchsieve-{}", number);
  }
  return name;
}

// The user's own build folders, which the proposed build has no use for.
std::vector<std::string> OldBuildFolders(const fs::path& project) {
  std::vector<std::string> names;
  for (const fs::directory_entry& entry : fs::directory_iterator(project)) {
    std::error_code ignored;
    const auto has = [&](const char* name) { return fs::exists(entry.path() / name, ignored); };
    const std::string name = entry.path().filename().string();
    // Some projects keep their build scripts in the folder that people also build in.
    const bool has_sources = has("CMakeLists.txt") || has("meson.build") || has("cmake");
    if ((has("CMakeCache.txt") || has("meson-private")) && !has_sources &&
        name.find_first_of("*?[\\") == kNowhere) {
      names.push_back(name);
    }
  }
  std::ranges::sort(names);
  return names;
}

// FOO_BUILD_TESTS and enable-testing are; FOO_DISABLE_TESTS and FOO_BUILD_FUZZ_TESTS are not.
bool IsTestsOption(const std::string& option) {
  const auto plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
  if (!std::ranges::all_of(option, plain)) return false;
  std::string name = Lowercase(option);
  std::ranges::replace(name, '-', '_');
  const auto drop = [&](std::initializer_list<std::string_view> endings) {
    const auto* ending = std::ranges::find_if(endings, [&](auto e) { return name.ends_with(e); });
    if (ending == endings.end()) return false;
    name.resize(name.size() - ending->size());
    if (name.ends_with('_')) name.pop_back();
    return true;
  };
  if (name.ends_with("gtest") || name.ends_with("doctest")) return false;
  if (!drop({"tests", "testing", "test"})) return false;
  drop({"unit"});
  const bool has_verb = drop({"build", "enable", "with"});
  if (drop({"disable", "skip", "without", "_no", "fuzz", "install"}) || name == "no") return false;
  return has_verb || name.find('_') == kNowhere;
}

// The arguments of each option(...) in a CMake or Meson file, without quotes, colons and commas.
std::vector<std::vector<std::string>> OptionCalls(const fs::path& file) {
  if (!fs::is_regular_file(file)) return {};
  const std::string text = ReadFile(file);
  std::vector<std::vector<std::string>> calls;
  std::string word;
  std::string last_word;
  bool in_call = false;
  for (size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '"' || (c == '\'' && file.extension() != ".cmake" && file.stem() != "CMakeLists")) {
      for (++at; at < text.size() && text[at] != c; ++at) {
        if (text[at] == '\\' && at + 1 < text.size()) ++at;
        word += text[at];
      }
      if (in_call) calls.back().push_back(word);
      word.clear();
    } else if (std::string_view(" \t\r\n(),:#").find(c) == kNowhere) {
      word += c;
    } else {
      if (in_call && !word.empty()) calls.back().push_back(word);
      if (!word.empty()) last_word = Lowercase(std::exchange(word, ""));
      if (c == '#') at = std::min(text.find('\n', at), text.size());
      if (c == ')') in_call = false;
      if (c == '(' && (last_word == "option" || last_word == "cmake_dependent_option")) {
        in_call = true;
        calls.emplace_back();
      }
    }
  }
  std::erase_if(calls, [](const auto& call) { return call.empty() || !IsTestsOption(call[0]); });
  return calls;
}

std::vector<fs::path> CMakeFiles(const fs::path& project) {
  std::vector<fs::path> files;
  std::error_code missing;
  for (const fs::path& folder : {project, project / "cmake"}) {
    for (const fs::directory_entry& entry : fs::directory_iterator(folder, missing)) {
      if (entry.path().extension() == ".cmake") files.push_back(entry.path());
    }
  }
  std::ranges::sort(files);
  files.insert(files.begin(), project / "CMakeLists.txt");
  return files;
}

}  // namespace

Config ProposeCMake(const fs::path& project) {
  const std::string folder = FreeBuildFolder(project);
  Config config;
  config.setup = fmt::format("cmake -S . -B {}{}", folder, IsInstalled("ninja") ? " -G Ninja" : "");
  for (const fs::path& file : CMakeFiles(project)) {
    for (const std::vector<std::string>& option : OptionCalls(file)) {
      const std::string value = option.size() > 2 ? Lowercase(option[2]) : "off";
      const std::string flag = fmt::format(" -D{}=ON", option[0]);
      if (value != "on" && value != "true" && config.setup.find(flag) == kNowhere)
        config.setup += flag;
    }
  }
  config.build = "cmake --build " + folder;
  config.tests.push_back({TestEntry::Kind::kCTest, folder});
  config.exclude = OldBuildFolders(project);
  return config;
}

Config ProposeMeson(const fs::path& project) {
  const std::string folder = FreeBuildFolder(project);
  Config config;
  config.setup = "meson setup " + folder;
  const bool renamed = fs::exists(project / "meson.options");
  for (const auto& option :
       OptionCalls(project / (renamed ? "meson.options" : "meson_options.txt"))) {
    const auto value = std::ranges::find(option, "value");
    if (value == option.end() || value + 1 == option.end()) continue;
    if (value[1] == "false") config.setup += fmt::format(" -D{}=true", option[0]);
    if (value[1] == "disabled") config.setup += fmt::format(" -D{}=enabled", option[0]);
  }
  // Test programs need not be part of `all`.
  config.build = fmt::format("ninja -C {} all meson-test-prereq", folder);
  config.tests.push_back({TestEntry::Kind::kMeson, folder});
  config.exclude = OldBuildFolders(project);
  return config;
}

}  // namespace patchsieve
