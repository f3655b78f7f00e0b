// Where code matters merely by being linked in. A schema keeps all of the original's code, so it
// cannot show what a patch does by dropping the last use of such code.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

namespace patchsieve {

// What one translation unit gives to the link, and takes from it.
struct UnitSymbols {
  std::set<std::string> strong, weak;
  std::set<std::string> on_demand;  // Defined only while the unit itself uses them.
  std::set<std::string> undefined;
  std::set<std::string> always_used;       // Those that no change to a function's body can drop.
  std::set<std::string> initializer_uses;  // What its initializers touch outside the unit.
  std::map<std::string, std::set<std::string>> tail_calls;  // By the caller.
  bool registers = false;  // It puts data into a named section, or runs assembly before main.
  bool registers_on_demand = false;  // What goes with its last use has an initializer or a section.
  bool orders_by_use = false;  // A template's first use places its initializer among the others.

  template <class A>
  void serialize(A& a) {
    a(strong, weak, on_demand, undefined, always_used, initializer_uses, tail_calls, registers,
      registers_on_demand, orders_by_use);
  }
};

// A binary's need of a library of the project's that has initializers. It can go with the last use.
struct LibraryTie {
  std::set<std::string> defined, used;  // The library's symbols, and those that the binary takes.
};

// What the unpatched build's binaries show of its links.
struct Links {
  bool has_archives = false;
  std::vector<LibraryTie> ties;
  std::set<std::string> sought;  // A program's functions that a library or a look-up may reach.
};

// For each unit, whether its functions may be what brings in code that acts by itself or that
// another unit needs: a library, an archive's member, an inline function or a template's instance.
std::vector<bool> FindHoldersOfActingCode(const std::vector<UnitSymbols>& units,
                                          const Links& links);

// The functions that an optimizer may turn from a recursion into a loop.
std::set<std::string> FindTailRecursion(const std::vector<UnitSymbols>& units);

}  // namespace patchsieve
