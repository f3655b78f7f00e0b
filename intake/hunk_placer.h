// Places hunks in a file by their text.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "intake/hunk.h"
#include "intake/misfit.h"

namespace patchsieve {

// The text of a hunk is in the file more than once.
class AmbiguousHunk : public Misfit {
 public:
  using Misfit::Misfit;
};

// The file after all the hunks, which may come in any order. A hunk goes where its old lines match
// most strictly: exactly, else but for trailing blanks and the encoding, else but for indentation
// and the width of blanks, else but for blank lines of context too. Among equal places, only a line
// number that names one of them decides, or anchors that are in the file once.
// Throws Misfit, with `path` in the message.
std::string ApplyHunks(const std::string& path, std::string_view file,
                       const std::vector<Hunk>& hunks);

}  // namespace patchsieve
