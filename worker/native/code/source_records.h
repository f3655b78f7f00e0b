// What a build has shown of each source, without any analysis.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "core/files.h"
#include "sandbox/access_log.h"

namespace patchsieve {

// What the compilations of one source, from one folder, have read and made. Paths are from the
// root.
struct SourceRecord {
  std::set<std::string> reads;    // Empty where that is not known.
  std::set<std::string> objects;  // An empty path stands for one that was not kept.

  template <class A>
  void serialize(A& a) {
    a(reads, objects);
  }
};

inline std::string SourceKey(const std::string& folder, const std::string& source) {
  return folder + '\n' + source;
}

using SourceRecords = std::map<std::string, SourceRecord>;  // By SourceKey.

// Absolute. Empty where the compiler's call also links, or names its output in another way.
std::string ObjectOf(const fs::path& folder, const std::vector<std::string>& arguments);

// Given records with such objects, makes their paths relative, and adds what was read.
void CompleteRecords(const AccessLog& log, const fs::path& root, SourceRecords& records);

}  // namespace patchsieve
