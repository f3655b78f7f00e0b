#include "intake/answers.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <glob.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <memory>
#include <set>

#include "core/encoding.h"
#include "core/error.h"
#include "core/files.h"
#include "core/input_limits.h"
#include "core/lines.h"
#include "core/text.h"
#include "intake/search_replace.h"
#include "intake/starred_patch.h"

namespace patchsieve {
namespace {

std::string ExtensionOf(const fs::path& path) {
  std::string extension = path.extension().string();
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return extension;
}

bool IsJsonName(const fs::path& path) {
  return ExtensionOf(path) == ".json" || ExtensionOf(path) == ".jsonl";
}

bool IsDiffName(const fs::path& path) {
  return ExtensionOf(path) == ".diff" || ExtensionOf(path) == ".patch";
}

std::vector<std::string> FilesIn(const fs::path& folder) {
  std::vector<std::string> files;
  for (fs::recursive_directory_iterator entry(folder); entry != fs::end(entry); ++entry) {
    std::error_code ignored;
    if (entry->path().filename().string().starts_with('.')) {
      entry.disable_recursion_pending();
    } else if (!entry->is_directory(ignored)) {
      files.push_back(entry->path().string());
    }
  }
  std::ranges::sort(files);
  return files;
}

std::vector<std::string> Glob(const std::string& pattern) {
  glob_t matches{};
  const std::unique_ptr<glob_t, decltype(&globfree)> owner(&matches, globfree);
  if (glob(pattern.c_str(), GLOB_BRACE | GLOB_NOSORT, nullptr, &matches) != 0) return {};
  std::vector<std::string> paths(matches.gl_pathv, matches.gl_pathv + matches.gl_pathc);
  std::ranges::sort(paths);
  return paths;
}

// As in a shell with globstar, `**/` stands for any number of folders.
std::vector<std::string> MatchesOf(const std::string& pattern) {
  const size_t stars = ("/" + pattern).find("/**/");
  if (stars == std::string::npos) return Glob(pattern);
  std::vector<std::string> paths;
  for (std::string folders = pattern.substr(0, stars);; folders += "*/") {
    std::ranges::move(MatchesOf(folders + pattern.substr(stars + 3)), std::back_inserter(paths));
    const auto is_folder = [](const std::string& path) {
      return fs::is_directory(fs::symlink_status(path));
    };
    if (std::ranges::none_of(Glob(folders + "*"), is_folder)) break;
  }
  std::ranges::sort(paths);
  return paths;
}

// Unlike ReadFile it stops at the limit, since a pipe tells no size beforehand.
std::string ReadInput(const std::string& path) {
  const auto check = [](size_t size) {
    if (size <= kMaxInputBytes) return;
    throw InputError(
        fmt::format("the file is over the limit of {} MiB", kMaxInputBytes / kMebibyte));
  };
  if (fs::is_regular_file(path)) {
    check(fs::file_size(path));
    return ReadFile(path);
  }
  const Fd fd = OpenFile(path, O_RDONLY);
  std::string bytes;
  std::array<char, 1 << 16> buffer;
  while (const ssize_t count = read(fd.get(), buffer.data(), buffer.size())) {
    if (count < 0 && errno != EINTR) ThrowErrno(path);
    if (count < 0) continue;
    check(bytes.size() + count);
    bytes.append(buffer.data(), count);
  }
  return bytes;
}

bool IsProseName(const fs::path& path) {
  return ExtensionOf(path) == ".md" || ExtensionOf(path) == ".txt";
}

bool HoldsBlocks(const std::string& path) {
  if (!IsProseName(path) || !fs::is_regular_file(path) || fs::file_size(path) > kMaxPatchBytes)
    return false;
  const std::string text = WithLineFeeds(ReadFile(path));
  const std::vector<std::string_view> lines = LinesOf(text);
  return HasSearchBlock(lines) || HasStarredPatch(lines);
}

class AnswerFinder {
 public:
  AnswerFinder(const std::string& replaces, const std::function<void(const RawAnswer&)>& visit)
      : replaces_(replaces), visit_(visit) {}

  void AddArgument(const std::string& argument) {
    std::error_code ignored;
    if (fs::exists(argument, ignored) || argument.find_first_of("*?[{") == std::string::npos) {
      return AddPath(argument);
    }
    const std::vector<std::string> matches = MatchesOf(argument);
    if (matches.empty()) errors_.push_back(argument + ": no file matches");
    for (const std::string& match : matches) AddPath(match);
  }

  std::vector<std::string> Errors() && { return std::move(errors_); }

 private:
  void AddPath(const std::string& path) {
    try {
      fs::is_directory(path) ? AddFolder(path) : AddFile(path);
    } catch (const InputError& error) {
      errors_.push_back(ErrorAt({path}, error.what()));
    } catch (const std::system_error& error) {
      errors_.push_back(ErrorAt({path}, error.code().message()));
    }
  }

  void AddFolder(const std::string& folder) {
    std::vector<std::string> files = FilesIn(folder);
    const auto is_patch = [](const std::string& path) {
      return IsJsonName(path) || IsDiffName(path);
    };
    // Prose without a patch is likely to be a note, unless the folder's answers are all in prose.
    const bool takes_all_prose = std::ranges::none_of(files, is_patch) && replaces_.empty() &&
                                 std::ranges::any_of(files, HoldsBlocks);
    std::erase_if(files, [&](const std::string& path) {
      if (!replaces_.empty()) return ExtensionOf(path) != ExtensionOf(replaces_);
      return !is_patch(path) && !(takes_all_prose ? IsProseName(path) : HoldsBlocks(path));
    });
    if (files.empty()) {
      throw InputError(replaces_.empty()
                           ? "the folder has no .json, .jsonl, .diff or .patch file"
                           : "the folder has no file that ends as " + replaces_ + " does");
    }
    for (const std::string& file : files) AddPath(file);
  }

  void AddFile(const std::string& path) {
    std::error_code error;
    const fs::path real = fs::canonical(path, error);
    if (!seen_.insert(error ? path : real.string()).second) return;
    if (!IsUtf8(path))
      throw InputError("its name is not UTF-8, so results could not show it; rename it");
    if (!replaces_.empty() &&
        (ExtensionOf(path) == ExtensionOf(replaces_) || !(IsJsonName(path) || IsDiffName(path))))
      return visit_({path, RawAnswer::Form::kSource, {}, ReadInput(path)});
    std::string text = WithLineFeeds(DecodeInput(ReadInput(path)));
    const std::string_view content = Trim(text);
    if (!IsJsonName(path) && (IsDiffName(path) || content.find_first_of("{[") != 0))
      return visit_({path, RawAnswer::Form::kDiff, {}, std::move(text)});
    if (content.empty()) throw InputError("the file is empty");
    bool any = false;
    ReadJsonRecords(text, ExtensionOf(path) == ".jsonl", [&](JsonRecord record) {
      any = true;
      const RawAnswer answer{path, RawAnswer::Form::kRecord, std::move(record)};
      try {
        if (!answer.record.error.empty()) throw InputError(answer.record.error);
        visit_(answer);
      } catch (const InputError& failure) {
        errors_.push_back(ErrorAt(answer, failure.what()));
      }
    });
    if (!any) throw InputError("the file holds no record");
  }

  const std::string& replaces_;
  const std::function<void(const RawAnswer&)>& visit_;
  std::set<std::string> seen_;
  std::vector<std::string> errors_;
};

}  // namespace

std::vector<std::string> ForEachAnswer(const std::vector<std::string>& arguments,
                                       const std::string& replaces,
                                       const std::function<void(const RawAnswer&)>& visit) {
  AnswerFinder finder(replaces, visit);
  for (const std::string& argument : arguments) finder.AddArgument(argument);
  return std::move(finder).Errors();
}

std::string ErrorAt(const RawAnswer& answer, std::string_view cause) {
  const size_t line = answer.record.line;
  return line == 0 ? fmt::format("{}: {}", answer.path, cause)
                   : fmt::format("{}:{}: {}", answer.path, line, cause);
}

}  // namespace patchsieve
