#include "project/manifest.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include "core/encoding.h"
#include "core/error.h"
#include "core/files.h"
#include "core/input_limits.h"

namespace patchsieve {
namespace {

class ManifestReader {
 public:
  explicit ManifestReader(const std::string& path) : path_(path) {}

  std::vector<ManifestEntry> Read() const {
    const toml::table root = Parse();
    std::vector<ManifestEntry> entries;
    for (const auto& [key, value] : root) {
      if (key != "project" || !value.is_array_of_tables())
        Fail(value, key.str(), "expected only [[project]] tables");
      for (const toml::node& table : *value.as_array())
        entries.push_back(ReadEntry(*table.as_table()));
    }
    if (entries.empty()) throw InputError(path_ + ": there is no [[project]] table");
    return entries;
  }

 private:
  toml::table Parse() const {
    try {
      if (fs::file_size(path_) > kMaxConfigBytes)
        throw InputError(
            fmt::format("the file is over the limit of {} MiB", kMaxConfigBytes / kMebibyte));
      return toml::parse(DecodeInput(ReadFile(path_)));
    } catch (const toml::parse_error& error) {
      throw InputError(
          fmt::format("{}:{}: {}", path_, error.source().begin.line, error.description()));
    } catch (const std::system_error& error) {
      throw InputError(fmt::format("{}: {}", path_, error.code().message()));
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", path_, error.what()));
    }
  }

  [[noreturn]] void Fail(const toml::node& at, std::string_view key, std::string_view cause) const {
    throw InputError(fmt::format("{}:{}: {}: {}", path_, at.source().begin.line, key, cause));
  }

  std::string Text(const toml::node& value, std::string_view key) const {
    if (!value.is_string()) Fail(value, key, "expected a string");
    return value.as_string()->get();
  }

  std::string Path(const toml::node& value, std::string_view key) const {
    return (fs::path(path_).parent_path() / Text(value, key)).lexically_normal();
  }

  ManifestEntry ReadEntry(const toml::table& table) const {
    ManifestEntry entry;
    for (const auto& [key, value] : table) {
      if (key == "name") {
        entry.name = Text(value, key);
      } else if (key == "dir") {
        entry.folder = Path(value, key);
      } else if (key != "patches") {
        Fail(value, key, "unknown key; a project has dir, patches and name");
      } else if (!value.is_array()) {
        entry.patches = {Path(value, key)};
      } else {
        for (const toml::node& each : *value.as_array()) entry.patches.push_back(Path(each, key));
      }
    }
    if (entry.folder.empty() || entry.patches.empty())
      Fail(table, "project", "dir and patches are required");
    return entry;
  }

  const std::string& path_;
};

}  // namespace

std::vector<ManifestEntry> ReadManifest(const std::string& path) {
  return ManifestReader(path).Read();
}

}  // namespace patchsieve
