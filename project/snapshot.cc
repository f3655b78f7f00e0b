#include "project/snapshot.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>

#include "core/error.h"
#include "core/text.h"
#include "project/config.h"

namespace patchsieve {
namespace {

bool IsPlainRelative(const std::string& path) {
  const auto parts = Split(path, '/');
  return !path.empty() && !path.ends_with('/') && path.find('\0') == std::string::npos &&
         std::ranges::none_of(
             parts, [](auto part) { return part.empty() || part == "." || part == ".."; });
}

bool IsDigest(const std::string& text) {
  return text.size() == 32 && text.find_first_not_of("0123456789abcdef") == std::string::npos;
}

[[noreturn]] void Refuse(const std::string& path, const char* why) {
  throw InputError("the path \"" + Printable(path) + "\" " + why);
}

int64_t Nanoseconds(timespec time) { return time.tv_sec * 1'000'000'000 + time.tv_nsec; }

void ReadContent(const fs::path& path, const struct stat& status, SnapshotEntry& entry,
                 KnownFiles* known) {
  if (known != nullptr && known->contains(entry.path)) {
    const auto& [changed, earlier] = known->at(entry.path);
    if (changed == Nanoseconds(status.st_ctim)) {
      entry = earlier;
      return;
    }
  }
  // A file system's clock may be so coarse that it would not show the next change to a young file.
  const bool is_settled = status.st_ctim.tv_sec + 2 < std::time(nullptr);
  entry.size = status.st_size;
  entry.content = DigestOfFile(path);
  for (size_t n = 0; entry.size > kPieceBytes && n * kPieceBytes < entry.size; ++n)
    entry.pieces.push_back(DigestOf(ReadPiece(path, n)));
  if (known != nullptr && is_settled) (*known)[entry.path] = {Nanoseconds(status.st_ctim), entry};
}

}  // namespace

std::vector<Digest> SnapshotEntry::Pieces() const {
  if (kind != Kind::kFile) return {};
  return pieces.empty() ? std::vector{content} : pieces;
}

std::string ReadPiece(const fs::path& file, size_t index) {
  const Fd fd = OpenFile(file, O_RDONLY);
  const auto offset = static_cast<off_t>(index * kPieceBytes);
  std::string bytes(std::clamp<off_t>(lseek(fd.get(), 0, SEEK_END) - offset, 0, kPieceBytes), '\0');
  if (pread(fd.get(), bytes.data(), bytes.size(), offset) != static_cast<ssize_t>(bytes.size()))
    ThrowErrno(file);
  return bytes;
}

const SnapshotEntry* FindEntry(const Snapshot& snapshot, const std::string& path) {
  const auto found = std::ranges::lower_bound(snapshot, path, {}, &SnapshotEntry::path);
  return found != snapshot.end() && found->path == path ? &*found : nullptr;
}

void CheckSnapshot(const Snapshot& snapshot) {
  const auto disorder =
      std::ranges::adjacent_find(snapshot, std::greater_equal(), &SnapshotEntry::path);
  if (disorder != snapshot.end()) Refuse(disorder->path, "is repeated or out of order");
  for (const SnapshotEntry& entry : snapshot) {
    if (!IsPlainRelative(entry.path)) Refuse(entry.path, "leaves the project");
    const std::string folder = fs::path(entry.path).parent_path();
    const SnapshotEntry* parent = FindEntry(snapshot, folder);
    if (!folder.empty() && (parent == nullptr || parent->kind != SnapshotEntry::Kind::kFolder)) {
      Refuse(entry.path, "lies in no folder of the project");
    }
    if (entry.mode > 0777 || !std::ranges::all_of(entry.Pieces(), IsDigest) ||
        (entry.kind == SnapshotEntry::Kind::kFile && !IsDigest(entry.content))) {
      Refuse(entry.path, "has a malformed entry");
    }
  }
}

void CheckEdit(const Snapshot& snapshot, const Edit& edit) {
  if (!IsPlainRelative(edit.path)) Refuse(edit.path, "leaves the project");
  const SnapshotEntry* entry = FindEntry(snapshot, edit.path);
  if (edit.kind != Edit::Kind::kCreate) {
    if (entry == nullptr || entry->kind != SnapshotEntry::Kind::kFile)
      Refuse(edit.path, "is no file of the project's snapshot");
    if (edit.offset > entry->size || edit.length > entry->size - edit.offset)
      Refuse(edit.path, "is shorter than the patch expects");
    return;
  }
  if (entry != nullptr) Refuse(edit.path, "exists already");
  for (fs::path folder = fs::path(edit.path).parent_path(); !folder.empty();
       folder = folder.parent_path()) {
    const SnapshotEntry* above = FindEntry(snapshot, folder);
    if (above != nullptr && above->kind != SnapshotEntry::Kind::kFolder)
      Refuse(edit.path, "lies in no folder of the project");
  }
}

Snapshot TakeSnapshot(const fs::path& root, const std::vector<std::string>& globs,
                      const std::vector<fs::path>& outputs, KnownFiles* known) {
  Snapshot snapshot;
  for (auto walk = fs::recursive_directory_iterator(root); walk != fs::end(walk); ++walk) {
    const fs::path& path = walk->path();
    SnapshotEntry entry{path.lexically_relative(root)};
    if (path.filename() == ".git" || entry.path == kConfigName || MatchesAny(globs, entry.path) ||
        std::ranges::count(outputs, path) > 0) {
      walk.disable_recursion_pending();
      continue;
    }
    struct stat status{};
    if (lstat(path.c_str(), &status) != 0) ThrowErrno(path.string());
    entry.mode = status.st_mode & 0777;
    entry.modified_ns = Nanoseconds(status.st_mtim);
    if (S_ISDIR(status.st_mode)) {
      entry.kind = SnapshotEntry::Kind::kFolder;
    } else if (S_ISLNK(status.st_mode)) {
      entry.kind = SnapshotEntry::Kind::kLink;
      entry.content = fs::read_symlink(path);
    } else if (S_ISREG(status.st_mode)) {
      ReadContent(path, status, entry, known);
    } else {
      continue;
    }
    snapshot.push_back(std::move(entry));
  }
  std::ranges::sort(snapshot, {}, &SnapshotEntry::path);
  return snapshot;
}

Digest DigestOf(const Snapshot& snapshot) {
  Hasher hasher;
  for (const SnapshotEntry& entry : snapshot) {
    // Other mode bits follow the umask of whoever checked the project out.
    hasher.Add(entry.path).Add(static_cast<uint64_t>(entry.kind)).Add(entry.mode & S_IXUSR);
    hasher.Add(entry.content);
  }
  return hasher.Finish();
}

}  // namespace patchsieve
