// A translation unit as the project's own preprocessor gives it.
#pragma once

#include "instrument/analysis.h"
#include "instrument/lexer.h"
#include "sandbox/slot.h"

namespace patchsieve {

struct Preprocessed {
  std::string text;  // With each #define.
  std::set<fs::path> files;
  // The project's, even where they count as the system's, and any others that do not.
  std::set<fs::path> own_files;
  MacroTable macros;
  using Definitions = std::multimap<std::string, std::string>;  // The text after each name.
  Definitions own_macros, system_macros;
  std::set<std::string> predefined;
  std::set<std::string> removed;  // The macros that end with an #undef.
  std::multiset<std::string> own_removals;
  std::string own_code;  // The lines that are not from the system's headers.
  Dialect dialect;

  // How often its own files define or remove the macro.
  size_t OwnChangesOf(const std::string& macro) const {
    return own_macros.count(macro) + own_removals.count(macro);
  }

  // Whether the word is anywhere in it, be it in a string or in a macro that is never used.
  bool Mentions(std::string_view word) const;

  // Whether the compiler gets the same tokens and pragmas from both.
  bool HasCodeOf(const Preprocessed& other) const;

  // Those of `own_files`, with what the system's macros put into them, and without directives.
  std::vector<Token> OwnTokens(const CompileCommand& command) const;

  // The files that are included inside a declaration, as a table's rows or a body's statements are.
  std::set<fs::path> Fragments(const CompileCommand& command) const;

  // The project's definitions of those words that are macros, and of the macros in those.
  std::set<std::string> DefinitionsOf(std::set<std::string> words) const;
};

// Nothing where the source cannot be compiled a second time, as when the build has removed it.
std::optional<Preprocessed> Preprocess(Slot& slot, const CompileCommand& command,
                                       const Config& config);

// The command with the flags that its compiler really gets, from response files, spec files and
// the like too.
CompileCommand EffectiveCommand(Slot& slot, const CompileCommand& command, const Config& config);

}  // namespace patchsieve
