#include "intake/source_files.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <climits>

#include "core/encoding.h"
#include "core/input_limits.h"
#include "core/lines.h"
#include "core/text.h"
#include "intake/misfit.h"

namespace patchsieve {
namespace {

bool IsCode(const fs::path& path) {
  constexpr std::array<std::string_view, 11> kExtensions = {
      ".c", ".cc", ".cpp", ".cxx", ".C", ".h", ".hh", ".hpp", ".hxx", ".inc", ".java"};
  return std::ranges::find(kExtensions, path.extension().string()) != kExtensions.end();
}

// weakly_canonical leaves a link unresolved where it dangles, or follows `missing/..`.
bool PassesLink(const fs::path& root, const fs::path& relative) {
  std::error_code ignored;
  fs::path path = root;
  for (const fs::path& part : relative) {
    path /= part;
    const fs::file_status status = fs::symlink_status(path, ignored);
    if (!fs::exists(status)) return false;
    if (fs::is_symlink(status)) return true;
  }
  return false;
}

}  // namespace

SourceFiles::SourceFiles(const fs::path& project, std::vector<std::string> protected_globs,
                         std::set<std::string> protected_files)
    : protected_globs_(std::move(protected_globs)), protected_files_(std::move(protected_files)) {
  std::error_code error;
  root_ = fs::canonical(project, error);
  if (error) root_ = fs::absolute(project, error);
}

std::string SourceFiles::Resolve(std::string_view name) {
  if (const auto known = resolved_.find(name); known != resolved_.end()) return known->second;
  if (name.empty() || name.size() >= PATH_MAX || name.find('\0') != std::string_view::npos) {
    throw Misfit(Excerpt(name) + " is no file name");
  }
  std::error_code error;
  std::string spelling(name);
  if (!fs::exists(root_ / spelling, error)) std::ranges::replace(spelling, '\\', '/');
  if (!IsUtf8(spelling) && !fs::exists(root_ / spelling, error))
    throw Misfit(fmt::format("the name {} is not UTF-8; save the patch as UTF-8", Excerpt(name)));
  const fs::path full = fs::weakly_canonical(root_ / spelling, error);
  if (error) throw Misfit(fmt::format("{}: {}", name, error.message()));
  if (!IsWithin(full, root_)) throw Misfit(fmt::format("{} is outside the project", name));
  const fs::path path = full.lexically_relative(root_);
  if (PassesLink(root_, path)) throw Misfit(fmt::format("{} passes a broken link", name));
  if (!path.has_filename() || path == ".") throw Misfit(fmt::format("{} is a folder", name));
  if (std::ranges::find(path, fs::path(".git")) != path.end()) {
    throw Misfit(fmt::format("{} is in .git", name));
  }
  return resolved_[std::string(name)] = path.string();
}

bool SourceFiles::IsProtected(const std::string& path) const {
  if (protected_files_.contains(path)) return true;
  for (fs::path part = path; !part.empty(); part = part.parent_path()) {
    if (MatchesAny(protected_globs_, part) || MatchesAny(protected_globs_, part.string() + "/"))
      return true;
  }
  return false;
}

bool SourceFiles::IsLink(std::string_view name) const {
  std::error_code ignored;
  return fs::is_symlink(root_ / name, ignored);
}

const std::string* SourceFiles::Find(const std::string& path) {
  if (const auto known = contents_.find(path); known != contents_.end()) return &known->second;
  const fs::path full = root_ / path;
  std::error_code error;
  const fs::file_status status = fs::status(full, error);
  if (error == std::errc::no_such_file_or_directory) return nullptr;
  if (error) throw Misfit(fmt::format("{}: {}", path, error.message()));
  if (!fs::is_regular_file(status)) throw Misfit(path + " is not a regular file");
  try {
    if (fs::file_size(full) > kMaxSourceBytes) {
      throw Misfit(
          fmt::format("{} is over the limit of {} MiB", path, kMaxSourceBytes / kMebibyte));
    }
    return &contents_.emplace(path, ReadFile(full)).first->second;
  } catch (const std::system_error& failure) {
    throw Misfit(fmt::format("{}: {}", path, failure.code().message()));
  }
}

const std::string& SourceFiles::Get(const std::string& path) {
  const std::string* content = Find(path);
  if (content == nullptr) throw Misfit("the project has no file " + path);
  return *content;
}

const std::vector<FunctionDefinition>& SourceFiles::Definitions(const std::string& path,
                                                                const std::string& function) {
  const std::string& file = Get(path);
  const auto [entry, is_new] = definitions_.try_emplace({path, function});
  if (is_new) entry->second = FindDefinitions(file, function);
  return entry->second;
}

const std::vector<std::string>& SourceFiles::CodeFiles() {
  if (code_files_) return *code_files_;
  code_files_.emplace();
  std::error_code error;
  fs::recursive_directory_iterator entry(root_, fs::directory_options::skip_permission_denied,
                                         error);
  for (; entry != fs::end(entry); entry.increment(error)) {
    if (entry->path().filename().string().starts_with('.')) {
      entry.disable_recursion_pending();
    } else if (fs::is_regular_file(entry->symlink_status(error)) && IsCode(entry->path())) {
      code_files_->push_back(entry->path().lexically_relative(root_).string());
    }
  }
  std::ranges::sort(*code_files_);
  return *code_files_;
}

}  // namespace patchsieve
