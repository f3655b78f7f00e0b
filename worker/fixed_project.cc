#include "worker/fixed_project.h"

#include <algorithm>

namespace patchsieve {
namespace {

std::optional<std::string> After(const Edit& edit, const std::optional<std::string>& before) {
  if (edit.kind == Edit::Kind::kDelete) return std::nullopt;
  return Apply(edit, before.value_or(""));
}

void Put(Snapshot& snapshot, SnapshotEntry entry) {
  const auto place = std::ranges::lower_bound(snapshot, entry.path, {}, &SnapshotEntry::path);
  snapshot.insert(place, std::move(entry));
}

}  // namespace

FixedProject::FixedProject(const Project& buggy, const FileSource& source) : project_(buggy) {
  constexpr int64_t kSecond = 1'000'000'000;
  const TempFolder scratch;
  Snapshot& snapshot = project_.snapshot;
  int64_t later = 0;
  for (const SnapshotEntry& entry : snapshot) later = std::max(later, entry.modified_ns + kSecond);
  for (const Edit& edit : buggy.reference->edits) {
    const SnapshotEntry* old = FindEntry(buggy.snapshot, edit.path);
    Versions& file = files_[edit.path];
    if (old != nullptr) {
      const fs::path copy = scratch.path() / std::to_string(files_.size());
      source(*old, copy);
      file.buggy = ReadFile(copy);
    }
    file.fixed = After(edit, file.buggy);
    std::erase_if(snapshot, [&](const SnapshotEntry& entry) { return entry.path == edit.path; });
    if (!file.fixed) continue;
    Put(snapshot, {edit.path, SnapshotEntry::Kind::kFile, old != nullptr ? old->mode : 0644, later,
                   file.fixed->size(), DigestOf(*file.fixed)});
    for (fs::path folder = fs::path(edit.path).parent_path();
         !folder.empty() && FindEntry(snapshot, folder) == nullptr; folder = folder.parent_path())
      Put(snapshot, {folder, SnapshotEntry::Kind::kFolder, 0755, later});
  }
}

FileSource FixedProject::SourceOver(FileSource buggy_source) const {
  return [this, buggy_source = std::move(buggy_source)](const SnapshotEntry& entry,
                                                        const fs::path& to) {
    if (!files_.contains(entry.path)) return buggy_source(entry, to);
    WriteFile(to, files_.at(entry.path).fixed.value());
  };
}

Shard FixedProject::Rebased(Shard shard) const {
  for (ShardPatch& patch : shard.patches) {
    std::vector<Edit>& edits = patch.edits;
    for (const auto& [path, file] : files_) {
      auto place = std::ranges::lower_bound(edits, path, {}, &Edit::path);
      const bool is_edited = place != edits.end() && place->path == path;
      const Content wanted = is_edited ? After(*place, file.buggy) : file.buggy;
      if (is_edited) place = edits.erase(place);
      if (wanted == file.fixed) continue;
      edits.insert(place, !wanted ? Edit{path, Edit::Kind::kDelete, 0, file.fixed->size()}
                          : !file.fixed
                              ? Edit{path, Edit::Kind::kCreate, 0, 0, *wanted}
                              : *MinimalEdit(path, *file.fixed, 0, file.fixed->size(), *wanted));
    }
  }
  return shard;
}

}  // namespace patchsieve
