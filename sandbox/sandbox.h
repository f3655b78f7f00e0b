// How much isolation this machine offers, and the set-up that all of a project's slots share.
#pragma once

#include <stop_token>
#include <string>
#include <vector>

#include "core/files.h"
#include "project/config.h"

namespace patchsieve {

class WaitList;

enum class Isolation : uint8_t {
  kOverlay,  // Namespaces, and a copy-on-write view of the project.
  kCopy,     // Namespaces, and a copy for each slot.
  kNone,     // One copy, at a path of its own, so one slot.
};

struct Machine {
  Isolation isolation = Isolation::kOverlay;
  std::string shortfall;  // What is missing for kOverlay, as a sentence for the user.
  fs::path tools;         // patchsieve's helper programs.
};

// Tries each level in `scratch`, from the one that PATCHSIEVE_ISOLATION names, if it is set.
Machine ExamineMachine(const fs::path& scratch);

// Frozen states of a project's tree, each changing the ones after it. With copies there is one.
using Layers = std::vector<fs::path>;

struct Sandbox {
  Machine machine;
  SandboxConfig config;
  fs::path project;              // The user's folder.
  fs::path scratch;              // Holds the slots' own folders.
  std::vector<fs::path> hidden;  // The state and the tickets.
  std::stop_token stop;
  bool is_local = true;  // The project's own folder is on this machine.
  WaitList* waits = nullptr;

  // Paths as commands see them.
  fs::path root() const;
  fs::path home() const;
  fs::path Tool(const std::string& name) const;

  // What commands see of this machine even where it lies in a private folder, such as /tmp.
  std::vector<fs::path> SharedFolders() const;

  // The command line of a cell that shows `upper`, above `lower` if there is any.
  std::vector<std::string> CellSpec(const Layers& lower, const fs::path& upper,
                                    const fs::path& objects = {}) const;

  // This process's environment, adapted to the sandbox and overridden by `extra`.
  std::vector<std::string> Environment(const std::vector<std::string>& extra) const;
};

}  // namespace patchsieve
