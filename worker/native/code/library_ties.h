// Finds which of a project's binaries need which of its shared libraries, and for what.
#pragma once

#include "instrument/linkage.h"
#include "worker/native/code/elf_file.h"

namespace patchsieve {

class LibraryTieFinder {
 public:
  // Each of the project's binaries is added before the ties are asked for.
  void Add(const std::string& path, const ElfFile& binary);
  // Only those to libraries with initializers or finalizers.
  std::vector<LibraryTie> Ties() const;

 private:
  std::map<std::string, std::set<std::string>> defined_;  // By the library's path.
  std::vector<ElfFile> users_;  // With only what they need, since a program's symbols are many.
};

}  // namespace patchsieve
