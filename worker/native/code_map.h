// What is known of a project's C and C++ code before any patch: how each file is compiled, where
// its functions are, and which functions are pure.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "instrument/analysis.h"
#include "sandbox/slot_pool.h"

namespace patchsieve {

struct TranslationUnit {
  CompileCommand command;
  std::set<uint64_t> macros;  // See Question::macros.

  template <class A>
  void serialize(A& a) {
    a(command, macros);
  }
};

struct FileFacts {
  std::vector<size_t> units;  // The translation units that read the file.
  std::vector<Function> functions;

  template <class A>
  void serialize(A& a) {
    a(units, functions);
  }
};

struct CodeMap {
  std::vector<TranslationUnit> units;
  std::map<std::string, FileFacts> files;  // By path from the root.
  Purity purity;

  template <class A>
  void serialize(A& a) {
    a(units, files, purity);
  }
};

// Reads each compilation once with the project's preprocessor and once with Clang. Adds the
// headers outside the project to `outside`.
CodeMap MapCode(SlotPool& pool, const Layers& built, std::vector<CompileCommand> compilations,
                const Config& config, std::set<fs::path>& outside);

// Asks Clang about the slot's view. Nothing where Clang crashed.
std::optional<Answer> Ask(Slot& slot, const Question& question, const Config& config);

}  // namespace patchsieve
