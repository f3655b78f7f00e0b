// What patchsieve-cell is told on its command line, as pairs of a key and a value.
#pragma once

#include <cerrno>
#include <filesystem>
#include <string>
#include <system_error>
#include <vector>

namespace patchsieve::cell {

namespace fs = std::filesystem;

struct Spec {
  bool namespaces = false;
  bool confine = false;  // Otherwise the cell only keeps the project's files safe.
  bool network = false;
  fs::path root;                // Where commands see the project.
  std::vector<fs::path> lower;  // An overlay's layers, from the top. Without any, `upper` is bound.
  fs::path upper, work;
  fs::path stage;  // An empty folder to mount on.
  fs::path home;   // Inside: the control block, the build log and the tools.
  fs::path tools;
  fs::path objects;  // If set, it appears in `home` under this name.
  std::vector<fs::path> hidden, readable, writable;
  unsigned long processes = 0;
};

inline int Check(long result, const std::string& what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), what);
  return static_cast<int>(result);
}

// file_system.cc: builds the cell's view. Returns the root of its private temporary files.
int ArrangeFileSystem(const Spec& spec);

// confinement.cc. The first is for the process that then forks the cell's first process.
void EnterNamespaces(const Spec& spec);
void Confine(const Spec& spec);

// Ends every other process of the cell, and waits until they are gone.
void EndDescendants(const Spec& spec);

}  // namespace patchsieve::cell
