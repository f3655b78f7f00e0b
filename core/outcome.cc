#include "core/outcome.h"

#include <array>

namespace patchsieve {

char LetterOf(Verdict verdict) {
  return std::string_view("?sFTCXE").at(static_cast<size_t>(verdict));
}

std::string_view NameOf(Verdict verdict) {
  constexpr std::array kNames = {"skipped",      "plausible",    "failed", "timeout",
                                 "uncompilable", "inapplicable", "error"};
  return kNames.at(static_cast<size_t>(verdict));
}

std::string_view NameOf(Route route) {
  constexpr std::array kNames = {"none", "tree", "schema", "plain"};
  return kNames.at(static_cast<size_t>(route));
}

bool Agree(Verdict a, Verdict b) {
  const auto rejected = [](Verdict v) { return v == Verdict::kFailed || v == Verdict::kTimeout; };
  return a == b || (rejected(a) && rejected(b));
}

}  // namespace patchsieve
