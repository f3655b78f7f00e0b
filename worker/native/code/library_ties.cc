#include "worker/native/code/library_ties.h"

#include <algorithm>

#include "core/text.h"

namespace patchsieve {
namespace {

// The compiler's start-up code has one entry in each list.
bool RunsCodeWhenLoaded(const ElfFile& library) {
  return std::ranges::any_of(library.data_sections, [](const auto& section) {
    return section.first.ends_with("_array") && section.second > sizeof(void*);
  });
}

}  // namespace

void LibraryTieFinder::Add(const std::string& path, const ElfFile& binary) {
  if (Contains(path, ".so") && RunsCodeWhenLoaded(binary)) defined_[path] = binary.strong;
  if (!binary.needed.empty())
    users_.push_back({.undefined = binary.undefined, .needed = binary.needed});
}

std::vector<LibraryTie> LibraryTieFinder::Ties() const {
  std::vector<LibraryTie> ties;
  for (const ElfFile& user : users_) {
    for (const auto& [library, defined] : defined_) {
      if (!user.Needs(library)) continue;
      LibraryTie& tie = ties.emplace_back(LibraryTie{defined});
      std::ranges::set_intersection(user.undefined, defined,
                                    std::inserter(tie.used, tie.used.end()));
    }
  }
  return ties;
}

}  // namespace patchsieve
