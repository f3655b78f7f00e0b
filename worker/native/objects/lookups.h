// The paths that a compilation has looked for, as lookup_log.c notes them.
#pragma once

#include <map>
#include <set>
#include <string>
#include <unordered_set>

#include "sandbox/access_log.h"

namespace patchsieve {

// Writes a path in the project without the root, so that another checkout can use it; and back.
std::string Portable(std::string_view path, const std::string& root);
std::string Located(const std::string& portable, const std::string& root);

// Its paths are portable.
struct Lookups {
  // Names that each end in a slash, by their folder as it was spelled and without its links.
  std::map<std::pair<std::string, std::string>, std::string> missing;
  std::set<std::string> present;

  // In the compilation's own view and folder.
  static Lookups Parse(std::string_view log, const std::string& root);
  bool StillHold(const std::string& root) const;

  // Adds what is missing and not `known` to both, as uses of the log's first process.
  void AddTo(AccessLog& log, const std::string& root, std::unordered_set<std::string>& known) const;

  template <class A>
  void serialize(A& a) {
    a(missing, present);
  }
};

}  // namespace patchsieve
