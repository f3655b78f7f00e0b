#include "client/checkout.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "core/error.h"
#include "core/text.h"
#include "intake/intake.h"
#include "project/git.h"
#include "sandbox/mirror.h"

namespace patchsieve {
namespace {

constexpr int64_t kSecond = 1'000'000'000;
// Where all files are as old as each other, no build makes again what a commit holds.
constexpr int64_t kCommitTime = 1'000'000'000 * kSecond;

std::string Line(const std::string& output) { return std::string(Trim(output)); }

void ApplyEdits(const Patch& patch, const fs::path& folder) {
  for (const Edit& edit : patch.edits) {
    const fs::path file = folder / edit.path;
    if (edit.kind == Edit::Kind::kDelete) {
      fs::remove(file);
    } else {
      WriteFile(file, Apply(edit, edit.kind == Edit::Kind::kCreate ? "" : ReadFile(file)));
    }
  }
}

}  // namespace

void Checkout::Clear() {
  RemoveTree(folder());
  fs::remove(scratch_.path() / "index");
  known_.clear();
  untracked_.clear();
  repository_.clear();
}

std::string Checkout::LayOutCommit(const fs::path& repository, const std::string& commit,
                                   std::vector<std::string>& missing_submodules) {
  if (std::exchange(repository_, {}) != repository) Clear();
  if (!Line(RunGit({"-C", repository, "rev-parse", "--show-prefix"})).empty())
    throw InputError(repository.string() + " is not the root of a git repository");
  std::string name;
  try {
    name = Line(RunGit(
        {"-C", repository, "rev-parse", "--verify", "--end-of-options", commit + "^{commit}"}));
  } catch (const InputError&) {
    throw InputError(fmt::format("{} has no commit {}", repository.string(), commit));
  }
  for (const std::string& path : std::exchange(untracked_, {})) RemoveTree(folder() / path);
  patched_.clear();
  ReadTree(repository, name, "", missing_submodules);
  repository_ = repository;
  return name;
}

void Checkout::ReadTree(const fs::path& repository, const std::string& commit,
                        const std::string& place, std::vector<std::string>& missing_submodules) {
  const fs::path index = scratch_.path() / (place.empty() ? "index" : "index-of-submodule");
  if (!place.empty()) fs::remove(index);
  fs::create_directories(folder() / place);
  RunGit({"-C", repository, "--work-tree", folder() / place, "read-tree", "--reset", "-u", commit},
         {"GIT_INDEX_FILE=" + index.string()});
  if (!fs::exists(folder() / place / ".gitmodules")) return;
  const std::string listing = RunGit({"-C", repository, "ls-tree", "-r", "-z", commit});
  constexpr std::string_view kSubmodule = "160000 commit ";
  for (std::string_view entry : Split(listing, '\0')) {
    if (!entry.starts_with(kSubmodule)) continue;
    entry.remove_prefix(kSubmodule.size());
    const std::string path(entry.substr(entry.find('\t') + 1)), inner = fs::path(place) / path;
    untracked_.push_back(inner);
    try {
      if (!fs::exists(repository / path / ".git")) throw InputError(path);
      ReadTree(repository / path, std::string(entry.substr(0, entry.find('\t'))), inner,
               missing_submodules);
    } catch (const InputError&) {
      missing_submodules.push_back(inner);
    }
  }
}

void Checkout::LayOutCopy(const fs::path& root, const Snapshot& snapshot) {
  Clear();
  patched_.clear();
  Materialize(
      snapshot,
      [&](const SnapshotEntry& entry, const fs::path& to) { fs::copy_file(root / entry.path, to); },
      folder());
}

std::set<std::string> Checkout::ApplyTestPatch(const std::string& path) {
  if (Trim(ReadFile(path)).empty()) return {};
  const Snapshot before = patchsieve::TakeSnapshot(folder(), {}, {}, &known_);
  const fs::path repository = std::exchange(repository_, {});
  // git also takes binary files and modes, and patchsieve's own reader takes untidy diffs.
  try {
    RunGit({"-C", folder(), "apply", "--whitespace=nowarn", fs::absolute(path)},
           {"GIT_CEILING_DIRECTORIES=" + scratch_.path().string()});
  } catch (const InputError&) {
    ApplyEdits(ReadOnePatch(folder(), path, {}), folder());
  }
  const Snapshot after = patchsieve::TakeSnapshot(folder(), {}, {}, &known_);
  for (const SnapshotEntry& entry : after) {
    const SnapshotEntry* old = FindEntry(before, entry.path);
    if (old == nullptr) untracked_.push_back(entry.path);
    if (entry.kind != SnapshotEntry::Kind::kFolder &&
        (old == nullptr || old->content != entry.content || old->mode != entry.mode))
      patched_.insert(entry.path);
  }
  for (const SnapshotEntry& entry : before) {
    if (FindEntry(after, entry.path) == nullptr) patched_.insert(entry.path);
  }
  repository_ = repository;
  return patched_;
}

Snapshot Checkout::TakeSnapshot(const std::vector<std::string>& excluded) {
  Snapshot snapshot = patchsieve::TakeSnapshot(folder(), excluded, {}, &known_);
  int64_t newest = kCommitTime;
  for (SnapshotEntry& entry : snapshot) {
    if (!repository_.empty() || entry.kind == SnapshotEntry::Kind::kFolder)
      entry.modified_ns = kCommitTime;
    if (!patched_.contains(entry.path)) newest = std::max(newest, entry.modified_ns);
  }
  for (SnapshotEntry& entry : snapshot) {
    if (patched_.contains(entry.path)) entry.modified_ns = newest + kSecond;
  }
  return snapshot;
}

}  // namespace patchsieve
