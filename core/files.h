// Whole-file reads and writes. Each throws std::system_error, with the path in its message.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace patchsieve {

namespace fs = std::filesystem;

std::string ReadFile(const fs::path& path);

// Creates missing folders. An existing file keeps its mode.
void WriteFile(const fs::path& path, std::string_view bytes);

// A reader sees the old content or the new, whenever this process is killed. Links, pipes and
// devices such as /dev/stdout are written in place.
void ReplaceFile(const fs::path& path, std::string_view bytes);

// Whole and durable, and never readable by anyone but its owner.
void WriteSecretFile(const fs::path& path, std::string_view bytes);

// Removes a tree, folders without write permission too. A missing tree is no error.
void RemoveTree(const fs::path& path);

// Whether `path` is `folder` or lies below it, by their spelling alone.
bool IsWithin(const fs::path& path, const fs::path& folder);

// Whether it is a program, a shared library or an object. False where it cannot be read.
bool IsElf(const fs::path& path);

// Throws std::system_error for the current errno.
[[noreturn]] void ThrowErrno(const std::string& what);

// Owns a file descriptor.
class Fd {
 public:
  Fd() = default;
  explicit Fd(int fd) : fd_(fd) {}
  Fd(Fd&& other) noexcept : fd_(other.Release()) {}
  Fd& operator=(Fd&& other) noexcept;
  ~Fd();

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }
  int Release();

 private:
  int fd_ = -1;
};

// Opens with O_CLOEXEC.
Fd OpenFile(const fs::path& path, int flags);

std::string ReadAll(const Fd& fd, const std::string& name);
// Fewer bytes where the file ends sooner, and none where it cannot be read.
std::string ReadAt(const Fd& fd, size_t offset, size_t size);
void WriteAll(const Fd& fd, std::string_view bytes, const std::string& name);

// A new folder under the system's temporary folder, removed with this object.
class TempFolder {
 public:
  TempFolder();
  TempFolder(const TempFolder&) = delete;
  TempFolder& operator=(const TempFolder&) = delete;
  ~TempFolder();

  const fs::path& path() const { return path_; }

 private:
  fs::path path_;
};

}  // namespace patchsieve
