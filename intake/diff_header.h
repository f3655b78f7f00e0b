// File names as the headers of diffs spell them.
#pragma once

#include <string>
#include <string_view>
#include <utility>

namespace patchsieve {

struct HeaderName {
  std::string name;     // Empty for /dev/null.
  bool absent = false;  // /dev/null, or the date in 1970 that `diff -N` writes.
};

// Reads what follows "--- " or "+++ ": a name, which git may have quoted, and perhaps a date.
HeaderName ParseHeaderName(std::string_view text);

// The old and the new name in what follows "diff ". Both are empty where it holds no two names.
std::pair<std::string, std::string> ParseDiffCommand(std::string_view text);

// As git writes a name: in quotes and with escapes, where it holds unusual characters.
std::string QuoteHeaderName(std::string_view name);

}  // namespace patchsieve
