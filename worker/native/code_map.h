// What is known of a project's C and C++ code before any patch: how each file is compiled, where
// its functions are, and which functions are pure.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "instrument/analysis.h"
#include "sandbox/slot_pool.h"
#include "worker/native/macro_traits.h"
#include "worker/native/project_build.h"

namespace patchsieve {

struct TranslationUnit {
  CompileCommand command;
  // By the flags that its compiler really gets, and by its pragmas.
  CompileCommand::Strictness strictness = CompileCommand::Strictness::kLenient;
  bool optimizes = false, sanitizes = false, checks_indentation = false, checks_macros = false;
  bool asks_optimizer = false;  // Its meaning may depend on what the optimizer knows.
  MacroTraits macros;
  LinkHazards hazards;

  template <class A>
  void serialize(A& a) {
    a(command, strictness, optimizes, sanitizes, checks_indentation, checks_macros, asks_optimizer,
      macros, hazards);
  }
};

struct FileFacts {
  std::vector<size_t> units;  // The translation units that read the file.
  std::vector<Function> functions;
  std::set<size_t> acting;  // See UnitSummary.

  template <class A>
  void serialize(A& a) {
    a(units, functions, acting);
  }
};

struct CodeMap {
  std::vector<TranslationUnit> units;
  std::map<std::string, FileFacts> files;  // By path from the root.
  Purity purity;
  bool may_add_handlers = false;  // For signals.
  bool may_share_memory = false;
  bool looks_up_symbols = false;  // By name, as it runs.
  // What the build has made, from the root, and the outside libraries that it has linked.
  std::vector<std::string> binaries;

  template <class A>
  void serialize(A& a) {
    a(units, files, purity, may_add_handlers, may_share_memory, looks_up_symbols, binaries);
  }
};

// Reads each compilation once with the project's preprocessor and once with Clang. Adds the
// headers outside the project to the build's tools.
CodeMap MapCode(SlotPool& pool, const Layers& built, Build& build, const Config& config);

// Asks Clang about the slot's view. Nothing where Clang crashed.
std::optional<Answer> Ask(Slot& slot, const Question& question, const Config& config);

}  // namespace patchsieve
