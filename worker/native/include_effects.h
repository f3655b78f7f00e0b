// What an added #include does to a translation unit, by the project's own preprocessor.
#pragma once

#include <span>

#include "instrument/lexer.h"
#include "worker/native/code/preprocessed.h"

namespace patchsieve {

struct IncludeEffects {
  bool is_idle = false;         // All that it would bring is there already.
  bool changes_others = false;  // The unpatched code may mean something else with it.
  // Macros that it brings, changes or removes, and declarations that it changes, completes or
  // hides.
  std::set<std::string, std::less<>> redefined;
  std::set<std::string, std::less<>> redefined_in_std;  // Many are everyday words, like `array`.
  bool sees_std = false;                                // The unit can name those without `std::`.
  std::set<std::string, std::less<>> declarations;      // That it brings.
  std::set<std::string, std::less<>> movable;  // Macros that it may bring to an earlier place.

  // Whether the token, in code that compiles without the include, may mean something else with it.
  bool Affects(std::span<const Token> tokens, size_t at) const;
  // The same for a patch's text, which takes the place of `original`.
  bool AffectsText(std::string_view text, std::string_view original = {}) const;
};

// Whether they hold `using namespace std`.
bool UsesStd(std::span<const Token> tokens);

IncludeEffects CompareUnits(const Preprocessed& without, const Preprocessed& with, bool is_cxx);

}  // namespace patchsieve
