// Turns the bugs of well-known benchmarks into a manifest's projects.
#pragma once

#include <functional>

#include "core/files.h"
#include "project/manifest.h"

namespace patchsieve {

struct ImportOptions {
  // Instance files of SWE-bench or Multi-SWE-bench, and folders that are or hold Defects4J
  // checkouts or Codeflaws bugs.
  std::vector<std::string> sources;
  std::string repositories = ".";  // Holds the clones.
  std::string config;              // For every bug; may be empty.
  fs::path files;                  // Gets the test patches, known fixes and configurations.
  std::function<void(const std::string&)> warn;
};

// What is wrong with a source or a bug is added to `errors`, and the other bugs are returned.
std::vector<ManifestEntry> ImportBugs(const ImportOptions& options,
                                      std::vector<std::string>& errors);

}  // namespace patchsieve
