#include "core/files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <system_error>
#include <utility>

namespace patchsieve {
namespace {

void GrantAccess(const fs::path& folder) {
  std::error_code ignored;
  if (!fs::is_directory(fs::symlink_status(folder, ignored))) return;
  fs::permissions(folder, fs::perms::owner_all, fs::perm_options::add, ignored);
  for (const auto& entry : fs::directory_iterator(folder, ignored)) GrantAccess(entry.path());
}

}  // namespace

bool IsElf(const fs::path& path) {
  std::string magic(4, '\0');
  std::ifstream(path, std::ios::binary).read(magic.data(), 4);
  return magic == "\177ELF";
}

void ThrowErrno(const std::string& what) {
  throw std::system_error(errno, std::generic_category(), what);
}

Fd& Fd::operator=(Fd&& other) noexcept {
  std::swap(fd_, other.fd_);
  return *this;
}

Fd::~Fd() {
  if (fd_ >= 0) close(fd_);
}

int Fd::Release() { return std::exchange(fd_, -1); }

Fd OpenFile(const fs::path& path, int flags) {
  Fd fd(open(path.c_str(), flags | O_CLOEXEC, 0666));
  if (!fd) ThrowErrno(path.string());
  return fd;
}

void WriteAll(const Fd& fd, std::string_view bytes, const std::string& name) {
  while (!bytes.empty()) {
    const ssize_t written = write(fd.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) ThrowErrno(name);
    if (written > 0) bytes.remove_prefix(written);
  }
}

std::string ReadFile(const fs::path& path) { return ReadAll(OpenFile(path, O_RDONLY), path); }

std::string ReadAll(const Fd& fd, const std::string& name) {
  std::string bytes;
  struct stat status{};
  if (fstat(fd.get(), &status) == 0) bytes.reserve(status.st_size);
  std::array<char, 1 << 16> buffer;
  for (;;) {
    const ssize_t count = read(fd.get(), buffer.data(), buffer.size());
    if (count == 0) return bytes;
    if (count > 0) bytes.append(buffer.data(), count);
    if (count < 0 && errno != EINTR) ThrowErrno(name);
  }
}

std::string ReadAt(const Fd& fd, size_t offset, size_t size) {
  std::string bytes(size, '\0');
  bytes.resize(
      std::max<ssize_t>(0, pread(fd.get(), bytes.data(), size, static_cast<off_t>(offset))));
  return bytes;
}

void WriteFile(const fs::path& path, std::string_view bytes) {
  if (path.has_parent_path()) fs::create_directories(path.parent_path());
  WriteAll(OpenFile(path, O_WRONLY | O_CREAT | O_TRUNC), bytes, path.string());
}

void ReplaceFile(const fs::path& path, std::string_view bytes) {
  const fs::file_status status = fs::symlink_status(path);
  if (fs::exists(status) && !fs::is_regular_file(status)) return WriteFile(path, bytes);
  const fs::path draft = path.string() + ".part";
  WriteFile(draft, bytes);
  fs::rename(draft, path);
}

void WriteSecretFile(const fs::path& path, std::string_view bytes) {
  const fs::path draft = path.string() + ".part";
  fs::remove(draft);
  const Fd file(open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  if (!file) ThrowErrno(path);
  WriteAll(file, bytes, path);
  if (fsync(file.get()) != 0) ThrowErrno(path);
  fs::rename(draft, path);
}

void RemoveTree(const fs::path& path) {
  std::error_code error;
  fs::remove_all(path, error);
  if (!error) return;
  GrantAccess(path);
  fs::remove_all(path);
}

bool IsWithin(const fs::path& path, const fs::path& folder) {
  return std::mismatch(folder.begin(), folder.end(), path.begin(), path.end()).first ==
         folder.end();
}

TempFolder::TempFolder() {
  std::string pattern = (fs::temp_directory_path() / "patchsieve-XXXXXX").string();
  if (mkdtemp(pattern.data()) == nullptr) ThrowErrno(pattern);
  path_ = fs::canonical(pattern);
}

TempFolder::~TempFolder() {
  std::error_code ignored;
  GrantAccess(path_);
  fs::remove_all(path_, ignored);
}

}  // namespace patchsieve
