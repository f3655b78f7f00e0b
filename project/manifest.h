// A campaign over many projects, as a TOML file of [[project]] tables.
#pragma once

#include <string>
#include <vector>

namespace patchsieve {

struct ManifestEntry {
  std::string name;  // May be empty.
  std::string folder;
  std::vector<std::string> patches;
};

// Paths in the file start at its own folder. Throws InputError.
std::vector<ManifestEntry> ReadManifest(const std::string& path);

}  // namespace patchsieve
