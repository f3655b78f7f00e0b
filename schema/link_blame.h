// Maps a symbol that the schema's link misses back to the patches that brought it in.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "schema/file_patch.h"

namespace patchsieve {

struct LinkSuspect {
  size_t patch = 0;
  const FilePatch* parts = nullptr;
};

// The patches that newly name the symbol. A mention alone is no proof: the compiler may drop the
// code, or choose another overload.
struct LinkBlame {
  // Those whose own link must fail if the place is compiled at all, by function and line.
  std::map<std::pair<const Function*, size_t>, std::vector<size_t>> callers;
  std::vector<size_t> unsure;
};

LinkBlame BlameUndefined(const std::string& symbol, const std::vector<LinkSuspect>& suspects);

}  // namespace patchsieve
