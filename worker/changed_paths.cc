#include "worker/changed_paths.h"

#include <sys/xattr.h>

#include <algorithm>
#include <array>
#include <span>

namespace patchsieve {
namespace {

// An overlay marks a folder so where it was removed and made again.
bool IsOpaque(const fs::path& folder) {
  return std::ranges::any_of(
      std::array{"user.overlay.opaque", "trusted.overlay.opaque"},
      [&](auto* name) { return getxattr(folder.c_str(), name, nullptr, 0) >= 0; });
}

}  // namespace

std::optional<std::set<std::string>> ChangedPaths(const Baseline& baseline, const Layers& built) {
  if (built.size() < 2 || !baseline.has_access_log) return std::nullopt;
  std::set<std::string> paths;
  for (const fs::path& layer : std::span(built).first(built.size() - 1)) {
    std::error_code error;
    for (fs::recursive_directory_iterator entry(layer, error); entry != fs::end(entry);
         entry.increment(error)) {
      const fs::path path = entry->path().lexically_relative(layer), old = baseline.tree / path;
      const fs::file_status now = entry->symlink_status(), before = fs::symlink_status(old);
      const bool is_same_kind = now.type() == before.type();
      if (fs::is_directory(now) ? IsOpaque(*entry) : fs::is_directory(before)) return std::nullopt;
      if ((fs::is_symlink(before) || fs::is_symlink(now)) &&
          !(is_same_kind && fs::read_symlink(*entry) == fs::read_symlink(old)))
        return std::nullopt;
      if (!is_same_kind) paths.insert(path.has_parent_path() ? path.parent_path() : ".");
      if (!is_same_kind || !fs::is_directory(now)) paths.insert(path);
    }
    if (error) return std::nullopt;
  }
  return paths;
}

}  // namespace patchsieve
