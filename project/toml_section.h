// Typed access to a TOML file. Every error is an InputError with the file, the line and the key.
#pragma once

#include <toml++/toml.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace patchsieve {

// `bytes` is the file as it is on disk, and `name` is how messages call it.
toml::table ParseToml(std::string_view bytes, const std::string& name);

// A table that may be absent. Each Read leaves the default in place where its key is missing.
class Section {
 public:
  using Keys = std::vector<std::string_view>;

  // Refuses keys that are not `known`. `file` and `table` must outlive this object.
  Section(const std::string& file, std::string prefix, const toml::table* table, const Keys& known);

  const toml::node* Find(std::string_view key) const;
  bool Has(std::string_view key) const;
  [[noreturn]] void Fail(std::string_view key, std::string_view cause) const;
  Section Table(std::string_view key, const Keys& known) const;
  void Read(std::string_view key, bool& value) const;
  void Read(std::string_view key, std::string& value) const;
  void Read(std::string_view key, std::vector<std::string>& values) const;
  void Read(std::string_view key, double& value) const;
  void Read(std::string_view key, uint64_t& value) const;
  void ReadSeconds(std::string_view key, double& value) const;
  void CheckInProject(std::string_view key, const std::string& path) const;
  void ReadPath(std::string_view key, std::string& path) const;

 private:
  std::string StringOf(std::string_view key, const toml::node& node, std::string_view cause) const;

  const std::string& file_;
  std::string prefix_;
  const toml::table* table_;
};

}  // namespace patchsieve
