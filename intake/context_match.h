// Finds a patch set's location in the project's file.
#pragma once

#include <string>
#include <string_view>

namespace patchsieve {

struct ByteRange {
  size_t offset = 0;
  size_t length = 0;
};

// The bytes of `file` that `unpatched` stands for. The three texts together must be the file,
// except for what reading it as text may have changed: a byte-order mark, CRLF against LF, Latin-1
// against UTF-8, and U+FFFD for bytes that are not UTF-8. Otherwise throws Misfit, with `path` and
// the place of the first difference.
ByteRange MatchContext(const std::string& path, std::string_view file, std::string_view above,
                       std::string_view unpatched, std::string_view below);

}  // namespace patchsieve
