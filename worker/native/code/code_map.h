// What is known of a project's C and C++ code before any patch: how each file is compiled, where
// its functions are, and which functions are pure.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <optional>
#include <set>

#include "worker/native/code/unit_choice.h"
#include "worker/native/code/unit_facts.h"

namespace patchsieve {

struct FileFacts {
  std::vector<size_t> units;  // The translation units that read the file.
  std::vector<Function> functions;
  std::set<size_t> acting, linked;  // See UnitSummary.

  template <class A>
  void serialize(A& a) {
    a(units, functions, acting, linked);
  }
};

struct CodeMap {
  std::vector<TranslationUnit> units;
  std::map<std::string, FileFacts> files;  // By path from the root.
  Purity purity;
  bool may_add_handlers = false;  // For signals.
  bool may_share_memory = false;
  bool looks_up_symbols = false;  // Or their names, as it runs.
  // What the build has made, from the root, and the outside libraries that it has linked.
  std::vector<std::string> binaries;
  // The symbols that some unit takes from another, or may, and those that the linker is told of.
  std::set<std::string> imported;
  std::set<std::string> missing;  // C++ symbols that some unit takes, and none defines.
  // Those that have a weak twin, or see Links::sought. It shows whether their unit is linked.
  std::set<std::string> contested;
  bool knows_imports = true;  // Clang has understood each unit that it was given.
  // Their units have only their commands, and add no functions to the files that they read.
  Sources unread;

  // Null unless the edit changes a file that some unit reads.
  const FileFacts* CompiledFile(const Edit& edit) const;
  bool IsCxx(const FileFacts& file) const;  // In all its units.

  bool AnyOf(const std::vector<size_t>& some,
             const std::function<bool(const TranslationUnit&)>& test) const {
    return std::ranges::any_of(some, [&](size_t unit) { return test(units[unit]); });
  }
  bool HasClang(const std::vector<size_t>& some) const {
    return AnyOf(some, [](const TranslationUnit& unit) { return unit.command.is_clang; });
  }

  template <class A>
  void serialize(A& a) {
    a(units, files, purity, may_add_handlers, may_share_memory, looks_up_symbols, binaries,
      imported, missing, contested, knows_imports, unread);
  }
};

// Leaves those of the `unwanted` sources unread whose objects can stand in for them. Adds the
// headers outside the project to the build's tools.
CodeMap MapCode(const BaselineSite& site, Build& build, const Sources& unwanted = {});

}  // namespace patchsieve
