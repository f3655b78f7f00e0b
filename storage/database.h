// An ordered, durable map of bytes. docs/store.md has the keys and the values.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>

#include "core/files.h"

namespace patchsieve {

inline constexpr int kStoreFormat = 2;

// After one of these, writes since the last Commit may be lost; open the database again.
class StoreError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Another process has the database open.
class StoreBusy : public StoreError {
 public:
  using StoreError::StoreError;
};

// Reads see all earlier writes. A crash keeps every committed write, and some prefix of the rest.
class Database {
 public:
  // Creates it where it is missing. Throws StoreError for a newer format, and leaves that alone.
  explicit Database(const fs::path& folder);
  ~Database();

  std::optional<std::string> Get(const std::string& key) const;
  void Put(const std::string& key, std::string_view value);
  void Remove(const std::string& key);
  void RemovePrefix(const std::string& prefix);

  // Visits the keys with this prefix in order, from `prefix + from` on, until `visit` returns
  // false. It gets each key without the prefix.
  using Visitor = std::function<bool(std::string_view, std::string_view)>;
  void Scan(const std::string& prefix, const Visitor& visit, const std::string& from = {}) const;

  void Commit();

  // Gives the room of removed keys back to the disk.
  void Compact();

  // A consistent copy in a new folder, which opens like any other.
  void BackUp(const fs::path& folder);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace patchsieve
