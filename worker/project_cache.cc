#include "worker/project_cache.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <ranges>
#include <set>

namespace patchsieve {
namespace {

constexpr uint64_t kBlockBytes = 4096;
// Each user's objects are kept within this part of the budget.
constexpr uint64_t kObjectsShare = 8;
// Without these, each of a campaign's thousands of projects would pay for all the others.
constexpr size_t kMostHeld = 256, kBaselinesForSkippedTrim = 32;

// Files may come and go meanwhile.
uint64_t SizeOnDisk(const fs::path& path) {
  struct stat status{};
  if (lstat(path.c_str(), &status) != 0) return 0;
  uint64_t bytes =
      kBlockBytes + (S_ISREG(status.st_mode) ? status.st_size / kBlockBytes * kBlockBytes : 0);
  if (!S_ISDIR(status.st_mode)) return bytes;
  std::error_code unreadable;
  for (const auto& entry : fs::directory_iterator(path, unreadable)) bytes += SizeOnDisk(entry);
  return bytes;
}

// Baselines do not change, so each is measured once.
uint64_t NotedSize(const fs::path& baseline) {
  if (!fs::exists(baseline / "size"))
    ReplaceFile(baseline / "size", std::to_string(SizeOnDisk(baseline)));
  return std::strtoull(ReadFile(baseline / "size").c_str(), nullptr, 10);
}

// Returns the size that is left. It must wait for builds, so it makes room for several more.
uint64_t TrimObjects(const fs::path& folder, uint64_t most_bytes) {
  if (const uint64_t bytes = SizeOnDisk(folder); bytes <= most_bytes) return bytes;
  const Fd lock = OpenFile(folder, O_RDONLY);
  flock(lock.get(), LOCK_EX);
  std::set<std::pair<fs::file_time_type, fs::path>> files;
  for (const auto& entry : fs::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file()) files.emplace(entry.last_write_time(), entry);
  }
  uint64_t bytes = SizeOnDisk(folder);
  for (const auto& [used, file] : files) {
    if (bytes <= most_bytes - most_bytes / 4) break;
    bytes -= SizeOnDisk(file);
    fs::remove(file);
    if (file.parent_path() != folder && rmdir(file.parent_path().c_str()) == 0)
      bytes -= kBlockBytes;
  }
  return bytes;
}

void Touch(const fs::path& path) { fs::last_write_time(path, fs::file_time_type::clock::now()); }

}  // namespace

ProjectCache::ProjectCache(fs::path folder, uint64_t budget_bytes)
    : folder_(std::move(folder)), budget_bytes_(budget_bytes) {
  for (const char* name : {"pieces", "baselines", "held", "analyses", "objects"})
    fs::create_directories(folder_ / name);
  ListHeld();
}

void ProjectCache::ListHeld() {
  std::set<std::pair<fs::file_time_type, Digest>, std::greater<>> projects;
  for (const auto& link : fs::directory_iterator(folder_ / "held")) {
    std::error_code gone;
    const auto used = fs::last_write_time(link.path(), gone);
    if (gone) {
      fs::remove(link.path());
    } else {
      projects.emplace(used, link.path().filename());
    }
  }
  held_.clear();
  for (const auto& [used, project] : projects | std::views::take(kMostHeld))
    held_.push_back(project);
}

FileSource ProjectCache::Fetch(const Snapshot& snapshot, Client& client,
                               const std::stop_token& stop) {
  const std::lock_guard lock(fetching_);
  const fs::path pieces = folder_ / "pieces";
  std::set<Digest> missing;
  for (const SnapshotEntry& entry : snapshot) {
    for (const Digest& piece : entry.Pieces()) {
      // A crash of the machine may have left a piece empty.
      if (fs::exists(pieces / piece) && DigestOfFile(pieces / piece) == piece) {
        Touch(pieces / piece);
      } else {
        missing.insert(piece);
      }
    }
  }
  client.FetchPieces(
      {missing.begin(), missing.end()},
      [&](const Digest& piece, const std::string& content) {
        ReplaceFile(pieces / piece, content);
      },
      stop);
  return [pieces](const SnapshotEntry& entry, const fs::path& to) {
    const Fd file = OpenFile(to, O_WRONLY | O_CREAT | O_EXCL);
    for (const Digest& piece : entry.Pieces()) WriteAll(file, ReadFile(pieces / piece), to);
  };
}

ProjectCache::Hold ProjectCache::Use(const Digest& baseline, const Digest& project) {
  const fs::path path = folder_ / "baselines" / baseline;
  std::unique_lock lock(mutex_);
  released_.wait(lock, [&] { return !in_use_.contains(path); });
  fs::create_directories(path);
  Touch(path);
  fs::remove(folder_ / "held" / project);
  fs::create_directory_symlink(fs::path("../baselines") / baseline, folder_ / "held" / project);
  std::erase(held_, project);
  held_.insert(held_.begin(), project);
  if (held_.size() > kMostHeld) held_.pop_back();
  return {&*in_use_.insert(path).first, [this, path](const fs::path*) {
            const std::lock_guard guard(mutex_);
            in_use_.erase(path);
            released_.notify_all();
          }};
}

ReuseFolders ProjectCache::ReuseFor(const std::string& owner) const {
  return {folder_ / "analyses", folder_ / "objects" / DigestOf(owner)};
}

std::vector<Digest> ProjectCache::Held() const {
  const std::lock_guard lock(mutex_);
  return held_;
}

void ProjectCache::KeepFewTrees(const Hold& made, size_t count) {
  constexpr const char* kMark = "passing";
  const std::lock_guard lock(mutex_);
  WriteFile(*made / kMark, "");
  std::set<std::pair<fs::file_time_type, fs::path>> trees;
  for (const auto& entry : fs::directory_iterator(folder_ / "baselines")) {
    if (!in_use_.contains(entry) && fs::exists(entry.path() / kMark))
      trees.emplace(entry.last_write_time(), entry);
  }
  for (; trees.size() > count; trees.erase(trees.begin())) {
    const fs::path& folder = trees.begin()->second;
    fs::remove(folder / "facts");
    for (const fs::path& part : std::vector<fs::path>(fs::directory_iterator(folder), {})) {
      if (!part.filename().string().starts_with("tests-")) RemoveTree(part);
    }
  }
}

void ProjectCache::Trim(const Hold& made) {
  struct Item {
    fs::file_time_type used;
    uint64_t bytes;
    fs::path path;
  };
  std::vector<Item> items;
  const std::scoped_lock lock(fetching_, mutex_);
  if (const uint64_t bytes = NotedSize(*made); unmeasured_trims_ > 0 && bytes < room_bytes_) {
    --unmeasured_trims_;
    room_bytes_ -= bytes;
    return;
  }
  uint64_t total = 0;
  size_t baselines = 0;
  for (const auto& user : fs::directory_iterator(folder_ / "objects"))
    total += TrimObjects(user, budget_bytes_ / kObjectsShare);
  for (const char* kind : {"pieces", "analyses", "baselines"}) {
    for (const auto& entry : fs::directory_iterator(folder_ / kind)) {
      // Another thread's baseline may be half made.
      if (entry.path() != *made && in_use_.contains(entry) && !fs::exists(entry.path() / "size"))
        continue;
      std::error_code gone;
      const auto used = entry.last_write_time(gone);
      items.push_back({used, entry.is_directory() ? NotedSize(entry) : SizeOnDisk(entry), entry});
      total += items.back().bytes;
      baselines += entry.is_directory() ? 1 : 0;
    }
  }
  std::ranges::sort(items, {}, &Item::used);
  for (const Item& item : items) {
    if (total <= budget_bytes_) break;
    if (in_use_.contains(item.path)) continue;
    // Without its facts, what a crash leaves of a baseline is never used.
    if (fs::is_directory(item.path)) fs::remove(item.path / "facts");
    RemoveTree(item.path);
    total -= item.bytes;
  }
  ListHeld();
  room_bytes_ = budget_bytes_ - std::min(total, budget_bytes_);
  unmeasured_trims_ = baselines / kBaselinesForSkippedTrim;
}

}  // namespace patchsieve
