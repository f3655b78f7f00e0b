// What the project's preprocessor and Clang say of one translation unit.
#pragma once

#include <optional>
#include <set>

#include "instrument/analysis.h"
#include "sandbox/slot.h"
#include "worker/native/code/macro_traits.h"

namespace patchsieve {

struct TranslationUnit {
  CompileCommand command;
  // By the flags that its compiler really gets, and by its pragmas.
  CompileCommand::Strictness strictness = CompileCommand::Strictness::kLenient;
  bool optimizes = false, sanitizes = false, checks_indentation = false, checks_macros = false;
  bool checks_whole_functions = false;
  bool asks_optimizer = false;         // Its meaning may depend on what the optimizer knows.
  bool asks_columns = false;           // Weaving moves code within its line.
  bool orders_by_use = false;          // See UnitSymbols.
  bool lacks_declarations = false;     // See UnitSummary.
  std::set<std::string> outside_uses;  // Where it optimizes. See Answer.
  Dialect dialect;
  MacroTraits macros;
  bool may_hold_acting_code = false;  // See FindHoldersOfActingCode.

  template <class A>
  void serialize(A& a) {
    a(command, strictness, optimizes, sanitizes, checks_indentation, checks_macros,
      checks_whole_functions, asks_optimizer, asks_columns, orders_by_use, lacks_declarations,
      outside_uses, dialect, macros, may_hold_acting_code);
  }
};

struct UnitFacts {
  TranslationUnit unit;                   // Without what only the other units tell.
  UnitSummary summary;                    // Without its macros.
  std::set<std::string> inside, outside;  // The files that it reads; the first from the root.
  std::set<std::string> unseen;           // Functions that Clang may have missed.
  bool is_whole = false;                  // The preprocessor and Clang both ran to their end.

  template <class A>
  void serialize(A& a) {
    a(unit, summary, inside, outside, unseen, is_whole);
  }
};

// Reads the slot's view. Empty where the source cannot be compiled a second time.
UnitFacts ReadUnit(Slot& slot, const CompileCommand& command, const Config& config);

// Asks Clang about the slot's view. Nothing where Clang crashed.
std::optional<Answer> Ask(Slot& slot, const Question& question, const Config& config);

// Follows links as the cell sees them, where the project is not the user's folder of that name.
fs::path Resolve(const Slot& slot, const fs::path& path, int depth = 0);

// Whether this code can learn at which column of its line some call stands.
bool AsksForColumns(std::string_view code);

}  // namespace patchsieve
