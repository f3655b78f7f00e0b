#include "core/error.h"
#include "project/manifest.h"
#include "tests/fuzz/fuzz_target.h"

using namespace patchsieve;

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  Manifest manifest;
  try {
    manifest = ParseManifest(AsText(data, size), "fuzz.toml");
  } catch (const InputError& error) {
    Require(std::string_view(error.what()).starts_with("fuzz.toml:"), "an error names the file");
    return 0;
  }
  const Manifest again = ParseManifest(WriteManifest(manifest, "fuzz.toml"), "fuzz.toml");
  Require(again.projects.size() == manifest.projects.size(), "a written manifest reads back");
  for (size_t n = 0; n < again.projects.size(); ++n) {
    const ManifestEntry &old = manifest.projects[n], &fresh = again.projects[n];
    Require(!old.folder.empty(), "each project has a folder");
    Require(old.name == fresh.name && old.commit == fresh.commit && old.failing == fresh.failing,
            "texts stay as they are");
  }
  return 0;
}
