#include "worker/project_cache.h"

#include <fcntl.h>

#include <algorithm>
#include <set>

namespace patchsieve {
namespace {

constexpr uint64_t kBlockBytes = 4096;

uint64_t SizeOnDisk(const fs::path& path) {
  const fs::file_status status = fs::symlink_status(path);
  uint64_t bytes =
      kBlockBytes +
      (fs::is_regular_file(status) ? fs::file_size(path) / kBlockBytes * kBlockBytes : 0);
  if (!fs::is_directory(status)) return bytes;
  for (const auto& entry :
       fs::directory_iterator(path, fs::directory_options::skip_permission_denied))
    bytes += SizeOnDisk(entry);
  return bytes;
}

// Baselines do not change, so each is measured once.
uint64_t NotedSize(const fs::path& baseline) {
  if (!fs::exists(baseline / "size"))
    ReplaceFile(baseline / "size", std::to_string(SizeOnDisk(baseline)));
  return std::strtoull(ReadFile(baseline / "size").c_str(), nullptr, 10);
}

void Touch(const fs::path& path) { fs::last_write_time(path, fs::file_time_type::clock::now()); }

}  // namespace

ProjectCache::ProjectCache(fs::path folder, uint64_t budget_bytes)
    : folder_(std::move(folder)), budget_bytes_(budget_bytes) {
  for (const char* name : {"pieces", "baselines", "held"}) fs::create_directories(folder_ / name);
}

FileSource ProjectCache::Fetch(const Snapshot& snapshot, Client& client,
                               const std::stop_token& stop) {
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

fs::path ProjectCache::Use(const Digest& baseline, const Digest& project) {
  const fs::path path = folder_ / "baselines" / baseline;
  fs::create_directories(path);
  Touch(path);
  fs::remove(folder_ / "held" / project);
  fs::create_directory_symlink(fs::path("../baselines") / baseline, folder_ / "held" / project);
  return path;
}

std::vector<Digest> ProjectCache::Held() const {
  std::vector<Digest> projects;
  for (const auto& link : fs::directory_iterator(folder_ / "held")) {
    if (fs::exists(link.path())) {
      projects.push_back(link.path().filename());
    } else {
      fs::remove(link.path());
    }
  }
  return projects;
}

void ProjectCache::Trim(const fs::path& in_use) {
  struct Item {
    fs::file_time_type used;
    uint64_t bytes;
    fs::path path;
  };
  std::vector<Item> items;
  uint64_t total = 0;
  for (const char* kind : {"pieces", "baselines"}) {
    for (const auto& entry : fs::directory_iterator(folder_ / kind)) {
      const auto used = entry.last_write_time();
      items.push_back({used, entry.is_directory() ? NotedSize(entry) : SizeOnDisk(entry), entry});
      total += items.back().bytes;
    }
  }
  std::ranges::sort(items, {}, &Item::used);
  for (const Item& item : items) {
    if (total <= budget_bytes_) break;
    if (item.path == in_use) continue;
    // Without its facts, what a crash leaves of a baseline is never used.
    if (fs::is_directory(item.path)) fs::remove(item.path / "facts");
    RemoveTree(item.path);
    total -= item.bytes;
  }
}

}  // namespace patchsieve
