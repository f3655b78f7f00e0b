#include "worker/inputs.h"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <future>
#include <mutex>
#include <utility>

#include "core/input_limits.h"
#include "core/text.h"

namespace patchsieve {
namespace {

using Use = AccessLog::Use;
using Reader = InputReader::Reader;
using Globs = std::vector<std::string>;

// PATH and HOME act through the files that they lead to. The sandbox sets the last three.
bool NamesSession(const std::string& variable, Reader reader) {
  static const Globs kSession = {
      "PATH",  "HOME",      "USER",    "LOGNAME", "SHELL",   "HOSTNAME",  "MAIL",
      "PWD",   "OLDPWD",    "SHLVL",   "_",       "TERM",    "COLORTERM", "COLUMNS",
      "LINES", "LS_COLORS", "DISPLAY", "XDG_*",   "*TMPDIR", "LANGUAGE",  "CCACHE_*"};
  static const Globs kMessages = {"LANG",       "LC_*",      "TZ",     "NO_COLOR", "CLICOLOR*",
                                  "GCC_COLORS", "MAKEFLAGS", "MFLAGS", "MAKELEVEL"};
  return MatchesAny(kSession, variable) ||
         (reader == Reader::kBuild && MatchesAny(kMessages, variable));
}

bool NamesMachine(const std::string& path, Reader reader) {
  static const Globs kMachine = {
      "/sys/*",          "/run/*",           "/var/cache/*",       "/var/lib/*",
      "/var/run/*",      "/etc/ld.so.*",     "/etc/passwd",        "/etc/group",
      "/etc/host*",      "/etc/resolv.conf", "/etc/nsswitch.conf", "/etc/gai.conf",
      "/etc/machine-id", "*/.gitconfig",     "*/git/config",       "*/gconv/*"};
  static const Globs kSettings = {"/etc/*", "/usr/lib/os-release", "/usr/*/locale/*",
                                  "/usr/share/zoneinfo/*"};
  // The programs that /etc/alternatives names are tools like any other.
  return !path.starts_with("/etc/alternatives/") &&
         (MatchesAny(kMachine, path) || (reader == Reader::kBuild && MatchesAny(kSettings, path)));
}

// The system's scripts name many things that they never use.
bool IsSystemFile(const std::string& path) {
  static const Globs kSystem = {
      "/usr/*", "/bin/*", "/sbin/*",           "/lib*",        "/etc/*", "/proc/*",
      "/dev/*", "/var/*", "*/site-packages/*", "*/lib/python*"};
  return MatchesAny(kSystem, path);
}

// Python reads its cache in the source's place, and the cache holds a time.
std::string SourceOf(const std::string& path) {
  const size_t cache = path.rfind("/__pycache__/");
  if (cache == std::string::npos) return path;
  const std::string name = fs::path(path).filename();
  return path.substr(0, cache + 1) + name.substr(0, name.find('.')) + ".py";
}

// A compiler is read once, however many projects use it.
Digest ContentOf(const std::string& path, const std::string& stamp) {
  struct Known {
    std::mutex reading;
    std::string stamp;
    Digest content;
  };
  static std::mutex mutex;
  static std::map<std::string, Known> known;
  std::unique_lock lookup(mutex);
  auto& [reading, known_stamp, content] = known[path];
  lookup.unlock();
  const std::lock_guard lock(reading);
  if (std::exchange(known_stamp, stamp) == stamp) return content;
  try {
    return content = DigestOfFile(path);
  } catch (const std::system_error&) {
    return content = stamp;  // A program may be executable but not readable.
  }
}

std::string ValueOf(const std::string& variable) {
  const char* value = std::getenv(variable.c_str());
  return value == nullptr ? "" : "=" + DigestOf(std::string_view(value));
}

// As in $NAME, ${NAME}, $(NAME), $((NAME)), ENV{NAME}, "NAME", and `ifdef NAME`.
bool IntroducesVariable(std::string_view before) {
  constexpr std::array<std::string_view, 8> kMarks = {"$",  "{", "$(",   "$((",
                                                      "\"", "'", "def ", "printenv "};
  return std::ranges::any_of(kMarks, [&](std::string_view mark) {
    return before.ends_with(mark.back()) && before.ends_with(mark);
  });
}

bool IsWordChar(unsigned char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
}
bool IsPathChar(unsigned char c) {
  return IsWordChar(c) || c == '/' || c == '.' || c == '-' || c == '+';
}

template <class Visit>
void ForEachRun(std::string_view text, bool (*is_part)(unsigned char), const Visit& visit) {
  for (auto at = text.begin(); (at = std::find_if(at, text.end(), is_part)) != text.end();) {
    const auto end = std::find_if_not(at, text.end(), is_part);
    visit(std::string_view(text.begin(), at), std::string_view(at, end));
    at = end;
  }
}

}  // namespace

std::string StampOf(const fs::path& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) return "";
  return fmt::format("{} {} {}.{}", status.st_ino, status.st_size, status.st_mtim.tv_sec,
                     status.st_mtim.tv_nsec);
}

// A file's times come from a coarse clock.
bool HasChangedSince(const fs::path& file, std::chrono::system_clock::time_point start) {
  using namespace std::chrono;
  struct stat status{};
  return stat(file.c_str(), &status) == 0 && !S_ISDIR(status.st_mode) &&
         system_clock::from_time_t(status.st_ctim.tv_sec) + nanoseconds(status.st_ctim.tv_nsec) >
             start - 20ms;
}

bool InputStamps::AreCurrent() const {
  return std::ranges::all_of(variables,
                             [](auto& each) { return ValueOf(each.first) == each.second; }) &&
         std::ranges::all_of(files, [](auto& each) { return StampOf(each.first) == each.second; });
}

// `folder` is that of an outside script, which may name the files beside it.
InputReader::Mentions InputReader::MentionsIn(std::string_view text, const fs::path& folder) {
  Mentions found;
  ForEachRun(text, IsWordChar, [&](std::string_view before, std::string_view word) {
    if (IntroducesVariable(before)) found.variables.emplace(word);
  });
  std::set<std::string> paths;
  ForEachRun(text, IsPathChar, [&](std::string_view, std::string_view word) {
    if (word.starts_with('/') && word.size() > 2) paths.emplace(word);
    if (!folder.empty()) paths.insert(folder.string() + "/" + std::string(word));
  });
  std::error_code no_file;
  std::ranges::copy_if(paths, std::inserter(found.files, found.files.end()), [&](auto& path) {
    return fs::is_regular_file(path, no_file) && !IsSystemFile(path);
  });
  return found;
}

const InputReader::Mentions& InputReader::MentionsOf(const std::string& path) {
  const auto [known, is_new] = mentions_.try_emplace(path);
  if (!is_new || (!IsWithin(path, root_) && IsSystemFile(path))) return known->second;
  const fs::path file =
      IsWithin(path, root_) ? tree_ / fs::path(path).lexically_relative(root_) : fs::path(path);
  std::error_code no_file;
  if (!fs::is_regular_file(file, no_file) || fs::file_size(file) > 4 * kMebibyte ||
      access(file.c_str(), R_OK) != 0)
    return known->second;
  const std::string text = ReadFile(file);
  if (text.find('\0') == std::string::npos)
    known->second =
        MentionsIn(text, file == path && text.starts_with("#!") ? file.parent_path() : "");
  return known->second;
}

Digest InputReader::DigestOf(const std::string& command, Footprint footprint, Reader reader) {
  std::set<std::string> texts = footprint.read;
  texts.insert(footprint.loaded.begin(), footprint.loaded.end());
  std::erase_if(texts, [&](const std::string& path) { return !IsWithin(path, root_); });
  for (const auto& [path, use] : footprint.outside) {
    if (use == Use::kRead || use == Use::kLoaded) texts.insert(SourceOf(path));
  }
  const auto add = [&](const Mentions& mentions) {
    footprint.variables.insert(mentions.variables.begin(), mentions.variables.end());
    for (const std::string& path : mentions.files) {
      if (!IsWithin(path, root_)) footprint.outside[path] = Use::kRead;
    }
  };
  add(MentionsIn(command, ""));
  for (const std::string& path : texts) add(MentionsOf(path));

  std::set<std::string> facts;
  for (const std::string& variable : footprint.variables) {
    const auto [noted, is_new] = stamps_.variables.try_emplace(variable, ValueOf(variable));
    // A value that is only the session's must not make the baseline stale either.
    const bool counts = !NamesSession(variable, reader);
    if (!counts && is_new) stamps_.variables.erase(noted);
    if (counts && !noted->second.empty()) facts.insert(variable + noted->second);
  }
  std::vector<std::future<std::string>> file_facts;
  for (const auto& [spelled, use] : footprint.outside) {
    const std::string path = SourceOf(spelled);
    if (written_.contains(path) || IsWithin(path, root_) ||
        IsWithin(root_, fs::path(path).lexically_normal()) || NamesMachine(path, reader))
      continue;
    std::error_code no_file;
    const fs::file_status status = fs::status(path, no_file);
    const bool is_read = use == Use::kRead || use == Use::kLoaded;
    // A folder's time shows a new entry, which matters only to one who lists it.
    if (fs::exists(status) && !fs::is_regular_file(status) &&
        !(fs::is_directory(status) && is_read))
      continue;
    const std::string& stamp = stamps_.files[path] = StampOf(path);
    if (!fs::is_regular_file(status) || use == Use::kMissing) continue;
    // A toolchain's few large files take most of the time, and are read side by side.
    const bool is_large = is_read && fs::file_size(path, no_file) > 16 * kMebibyte;
    file_facts.push_back(std::async(is_large ? std::launch::async : std::launch::deferred, [=] {
      return fs::path(path).filename().string() + " " + (is_read ? ContentOf(path, stamp) : "");
    }));
  }
  for (std::future<std::string>& fact : file_facts) facts.insert(fact.get());
  return patchsieve::DigestOf(fmt::to_string(fmt::join(facts, "\n")));
}

}  // namespace patchsieve
