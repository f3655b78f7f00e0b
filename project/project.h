// A project as it travels and is stored.
#pragma once

#include <optional>
#include <string>

#include "project/snapshot.h"

namespace patchsieve {

struct Project {
  std::string root;    // Absolute. Builds and tests see the project there, on any machine.
  std::string config;  // The text of patchsieve.toml.
  Snapshot snapshot;
  std::optional<Patch> reference;  // The known fix.
  // How its files differ from those at `root`, as in "commit 3f2a9c1". Where they do, only the
  // coordinator has them.
  std::string revision;
  std::string problem;  // Why it could not be read, and so cannot be validated.
};

// The project's folder as an absolute path without links. Throws InputError where it is none.
fs::path ProjectRoot(const std::string& folder);

// Names a project's stored form.
Digest KeyOf(const Project& project);

}  // namespace patchsieve
