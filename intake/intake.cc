#include "intake/intake.h"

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
#include "core/input_limits.h"
#include "core/text.h"
#include "intake/patch_forms.h"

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
    const fs::path& path = entry->path();
    std::error_code ignored;
    if (path.filename().string().starts_with('.')) {
      entry.disable_recursion_pending();
    } else if ((IsJsonName(path) || IsDiffName(path)) && !entry->is_directory(ignored)) {
      files.push_back(path.string());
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

class Reader {
 public:
  explicit Reader(const fs::path& project) : sources_(project) {}

  void AddArgument(const std::string& argument) {
    std::error_code ignored;
    if (fs::exists(argument, ignored) || argument.find_first_of("*?[{") == std::string::npos) {
      return AddPath(argument);
    }
    const std::vector<std::string> matches = MatchesOf(argument);
    if (matches.empty()) Fail(argument, 0, "no file matches");
    for (const std::string& match : matches) AddPath(match);
  }

  void AddLine(std::string_view text, size_t line) {
    ReadJsonRecords(WithoutByteOrderMark(text), /*lines=*/true, [&](JsonRecord record) {
      record.line = line;
      AddRecord("-", record);
    });
  }

  Intake Finish() && { return std::move(intake_); }

 private:
  void AddPath(const std::string& path) {
    try {
      if (!fs::is_directory(path)) return AddFile(path);
      const std::vector<std::string> files = FilesIn(path);
      if (files.empty()) Fail(path, 0, "the folder has no .json, .jsonl, .diff or .patch file");
      for (const std::string& file : files) AddPath(file);
    } catch (const InputError& error) {
      Fail(path, 0, error.what());
    } catch (const std::system_error& error) {
      Fail(path, 0, error.code().message());
    }
  }

  void AddFile(const std::string& path) {
    std::error_code error;
    const fs::path real = fs::canonical(path, error);
    if (!seen_.insert(error ? path : real.string()).second) return;
    const std::string text = DecodeInput(ReadInput(path));
    const std::string_view content = Trim(text);
    if (!IsJsonName(path) && (IsDiffName(path) || content.find_first_of("{[") != 0)) {
      intake_.sets.push_back({path, 0, {}, {PatchOfDiffFile(text, sources_)}});
      return;
    }
    if (content.empty()) throw InputError("the file is empty");
    bool any = false;
    ReadJsonRecords(text, ExtensionOf(path) == ".jsonl", [&](const JsonRecord& record) {
      any = true;
      AddRecord(path, record);
    });
    if (!any) throw InputError("the file holds no record");
  }

  void AddRecord(const std::string& path, const JsonRecord& record) {
    if (!record.error.empty()) return Fail(path, record.line, record.error);
    try {
      std::vector<Patch> patches = PatchesOfRecord(record, sources_);
      intake_.sets.push_back({path, record.line, NameOfRecord(record), std::move(patches)});
    } catch (const InputError& error) {
      Fail(path, record.line, error.what());
    }
  }

  void Fail(const std::string& path, size_t line, std::string_view cause) {
    intake_.errors.push_back(line == 0 ? fmt::format("{}: {}", path, cause)
                                       : fmt::format("{}:{}: {}", path, line, cause));
  }

  SourceFiles sources_;
  std::set<std::string> seen_;
  Intake intake_;
};

}  // namespace

Intake ReadPatches(const fs::path& project, const std::vector<std::string>& arguments) {
  Reader reader(project);
  for (const std::string& argument : arguments) reader.AddArgument(argument);
  return std::move(reader).Finish();
}

Intake ReadPatchLine(const fs::path& project, std::string_view text, size_t line) {
  Reader reader(project);
  reader.AddLine(text, line);
  return std::move(reader).Finish();
}

}  // namespace patchsieve
