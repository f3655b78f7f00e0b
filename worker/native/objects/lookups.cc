#include "worker/native/objects/lookups.h"

#include <unistd.h>

#include <algorithm>

#include "core/files.h"
#include "core/text.h"

namespace patchsieve {
namespace {

constexpr char kRootMark = '\1';

bool IsMissing(const std::string& path) {
  return access(path.c_str(), F_OK) != 0 && errno == ENOENT;
}

}  // namespace

std::string Portable(std::string_view path, const std::string& root) {
  if (!path.starts_with(root) || (path.size() > root.size() && path[root.size()] != '/'))
    return std::string(path);
  return kRootMark + std::string(path.substr(root.size()));
}

std::string Located(const std::string& portable, const std::string& root) {
  return portable.starts_with(kRootMark) ? root + portable.substr(1) : portable;
}

Lookups Lookups::Parse(std::string_view log, const std::string& root) {
  const std::string here = fs::current_path().string() + "/";
  Lookups lookups;
  std::map<std::string, std::set<std::string_view>> missing;
  for (const std::string_view entry : Split(log, '\0')) {
    const std::string_view path = entry.substr(1, entry.find_last_not_of('/'));
    const std::string start = entry.substr(1).starts_with('/') ? "" : here;
    const size_t name = path.rfind('/') + 1;
    if (entry[0] == '-') {
      missing[start + std::string(path.substr(0, name))].insert(path.substr(name));
    } else if (!path.empty()) {
      lookups.present.insert(Portable(start + std::string(path), root));
    }
  }
  for (const auto& [folder, names] : missing) {
    std::error_code unreadable;
    const fs::path resolved = fs::weakly_canonical(folder, unreadable) / "";
    std::string& list =
        lookups.missing[{Portable(folder, root), Portable(resolved.native(), root)}];
    for (const std::string_view name : names) list.append(name) += '/';
  }
  return lookups;
}

bool Lookups::StillHold(const std::string& root) const {
  for (const auto& [spellings, names] : missing) {
    const std::string folder = Located(spellings.first, root);
    if (!IsMissing(folder) && !std::ranges::all_of(Split(names, '/'), [&](std::string_view name) {
          return IsMissing(folder + std::string(name));
        }))
      return false;
  }
  return std::ranges::none_of(present, [&](auto& path) { return IsMissing(Located(path, root)); });
}

void Lookups::AddTo(AccessLog& log, const std::string& root,
                    std::unordered_set<std::string>& known) const {
  for (const auto& [spellings, names] : missing) {
    const std::string spelled = Located(spellings.first, root),
                      folder = Located(spellings.second, root);
    for (const std::string_view name : Split(names, '/')) {
      if (const auto [path, is_new] = known.insert(spelled + std::string(name)); is_new)
        log.accesses.push_back({0, AccessLog::Use::kMissing, *path, folder + std::string(name)});
    }
  }
}

}  // namespace patchsieve
