#include "worker/native/code/library_ties.h"

#include <algorithm>

#include "core/text.h"
#include "worker/native/code/elf_file.h"

namespace patchsieve {
namespace {

// The compiler's start-up code has one entry in each list.
bool RunsCodeWhenLoaded(const ElfFile& library) {
  return std::ranges::any_of(library.data_sections, [](const auto& section) {
    return section.first.ends_with("_array") && section.second > sizeof(void*);
  });
}

}  // namespace

std::vector<LibraryTie> FindLibraryTies(const fs::path& tree,
                                        const std::vector<std::string>& binaries) {
  const auto read = [&](const fs::path& path) {
    return path.is_relative() ? ReadElf(tree / path) : std::nullopt;
  };
  std::multimap<std::string, ElfFile> libraries;
  for (const std::string& path : binaries) {
    std::optional<ElfFile> library = Contains(path, ".so") ? read(path) : std::nullopt;
    if (library && RunsCodeWhenLoaded(*library)) libraries.emplace(path, std::move(*library));
  }
  std::vector<LibraryTie> ties;
  if (libraries.empty()) return ties;
  for (const std::string& path : binaries) {
    const std::optional<ElfFile> binary = path.ends_with(".o") ? std::nullopt : read(path);
    for (const auto& [library_path, library] : libraries) {
      if (!binary || !binary->Needs(library_path)) continue;
      LibraryTie& tie = ties.emplace_back(LibraryTie{library.strong});
      std::ranges::set_intersection(binary->undefined, library.strong,
                                    std::inserter(tie.used, tie.used.end()));
    }
  }
  return ties;
}

}  // namespace patchsieve
