// The includes at the top of a C++ source, precompiled by GCC for the patches that leave them
// alone.
#pragma once

#include <optional>

#include "instrument/compile_command.h"
#include "sandbox/slot.h"

namespace patchsieve {

// The length of the directives that open the text, up to its last include outside an open #if.
size_t PreambleSize(std::string_view text);

struct Preamble {
  std::string path;  // Of the source, from the root.
  std::string text;

  // Precompiles the preamble of the slot's source, for each of its compilations. Nothing where that
  // would not give the same code, or could lose a pragma. The source stays as it is.
  static std::optional<Preamble> Make(Slot& slot, const std::string& path,
                                      const std::vector<CompileCommand>& commands,
                                      const Config& config);

  // A source that starts with the preamble, with an include in its place. Lines keep their numbers.
  std::string Shorten(const std::string& source) const;

  // What Make has added to the slot.
  std::vector<std::string> Files() const;
};

}  // namespace patchsieve
