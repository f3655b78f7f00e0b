#include "sandbox/mirror.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <set>

#include "sandbox/slot_pool.h"

namespace patchsieve {
namespace {

void SetTime(const fs::path& path, timespec time) {
  const timespec times[] = {time, time};
  if (utimensat(AT_FDCWD, path.c_str(), times, AT_SYMLINK_NOFOLLOW) != 0) ThrowErrno(path);
}

bool MirrorFolder(const fs::path& source, const fs::path& copy) {
  bool changed = false;
  std::set<fs::path> names;
  for (const auto& entry : fs::directory_iterator(source)) {
    names.insert(entry.path().filename());
    changed |= Mirror(entry.path(), copy / entry.path().filename());
  }
  for (const auto& entry : fs::directory_iterator(copy)) {
    if (names.contains(entry.path().filename())) continue;
    RemoveTree(entry.path());
    changed = true;
  }
  return changed;
}

}  // namespace

bool Mirror(const fs::path& source, const fs::path& copy) {
  struct stat wanted{}, found{};
  if (lstat(source.c_str(), &wanted) != 0) ThrowErrno(source);
  const bool alike = lstat(copy.c_str(), &found) == 0 && found.st_mode == wanted.st_mode;
  if (S_ISDIR(wanted.st_mode)) {
    if (!alike) {
      RemoveTree(copy);
      fs::create_directory(copy);
    }
    const bool changed = MirrorFolder(source, copy);
    if (!alike) chmod(copy.c_str(), wanted.st_mode);
    return changed || !alike;
  }
  if (alike && found.st_size == wanted.st_size && found.st_mtim.tv_sec == wanted.st_mtim.tv_sec &&
      found.st_mtim.tv_nsec == wanted.st_mtim.tv_nsec) {
    return false;
  }
  if (!S_ISREG(wanted.st_mode) && !S_ISLNK(wanted.st_mode)) return false;
  RemoveTree(copy);
  fs::copy(source, copy, fs::copy_options::copy_symlinks);
  SetTime(copy, wanted.st_mtim);
  return true;
}

void Materialize(const Snapshot& snapshot, const FileSource& source, const fs::path& folder,
                 size_t threads) {
  using namespace std::chrono;
  // A file from the future would be rebuilt for ever, or hide a patch from the build.
  const int64_t latest =
      duration_cast<nanoseconds>(system_clock::now().time_since_epoch() - 1s).count();
  fs::create_directories(folder);
  const auto lay_out = [&](const SnapshotEntry& entry) {
    const fs::path path = folder / entry.path;
    if (entry.kind == SnapshotEntry::Kind::kLink) {
      fs::create_symlink(entry.content, path);
    } else if (entry.kind == SnapshotEntry::Kind::kFolder) {
      fs::create_directory(path);
      chmod(path.c_str(), entry.mode | S_IRWXU);
    } else {
      source(entry, path);
      if (DigestOfFile(path) != entry.content) {
        throw std::runtime_error(entry.path + " changed while patchsieve read the project");
      }
      chmod(path.c_str(), entry.mode | S_IRUSR | S_IWUSR);
    }
    const int64_t time = entry.modified_ns > latest + 2'000'000'000
                             ? latest
                             : std::max<int64_t>(entry.modified_ns, 0);
    SetTime(path, {time / 1'000'000'000, time % 1'000'000'000});
  };
  std::vector<const SnapshotEntry*> files;
  for (const SnapshotEntry& entry : snapshot)
    entry.kind == SnapshotEntry::Kind::kFile ? files.push_back(&entry) : lay_out(entry);
  // Neighbours go to one thread, since a folder takes one new file at a time.
  constexpr size_t kRun = 256;
  std::atomic<size_t> next = 0;
  InParallel(std::min(threads, files.size() / kRun + 1), [&](size_t) {
    for (size_t first = 0; (first = next.fetch_add(kRun)) < files.size();) {
      for (size_t n = first; n < std::min(first + kRun, files.size()); ++n) lay_out(*files[n]);
    }
  });
}

}  // namespace patchsieve
