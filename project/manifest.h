// A campaign over many projects, as a TOML file. docs/campaigns.md describes each key.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace patchsieve {

// Every string and list but `folder` may be empty.
struct ManifestEntry {
  std::string name;
  std::string folder;  // With a commit, it is a git repository.
  std::vector<std::string> patches;
  std::string commit, config, test_patch, reference, replaces;
  std::vector<std::string> failing, protect;
};

struct Manifest {
  std::vector<std::string> patches;  // Each goes to the project that it names.
  std::vector<ManifestEntry> projects;
};

// Paths in the file start at its own folder. Both throw InputError, and ReadManifest also does for
// a path that leads nowhere.
Manifest ParseManifest(std::string_view bytes, const std::string& path);
Manifest ReadManifest(const std::string& path);

// The text of a manifest at `path`. What all projects share goes into [defaults].
std::string WriteManifest(const Manifest& manifest, const std::string& path);

}  // namespace patchsieve
