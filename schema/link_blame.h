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

// The patches that newly name the symbol, and for each whether its own link must fail too. A
// mention alone is no proof: the compiler may drop the code, or choose another overload.
std::map<size_t, bool> BlameUndefined(const std::string& symbol,
                                      const std::vector<LinkSuspect>& suspects);

}  // namespace patchsieve
