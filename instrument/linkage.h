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
  std::map<std::string, std::set<std::string>> users;  // Of each symbol that it does not define.
  std::map<std::string, std::set<std::string>> tail_calls;  // By the caller.
  bool registers = false;            // It has an initializer, or puts data into a named section.
  bool registers_on_demand = false;  // A template's instance has an initializer.

  template <class A>
  void serialize(A& a) {
    a(strong, weak, on_demand, users, tail_calls, registers, registers_on_demand);
  }
};

struct LinkHazards {
  bool on_demand = false;         // It matters which inline functions and templates the unit uses.
  std::set<std::string> anchors;  // Its only ties to members of an archive that act by themselves.
  std::set<std::string> holders;  // The functions that use those.

  template <class A>
  void serialize(A& a) {
    a(on_demand, anchors, holders);
  }
};

// One for each unit.
std::vector<LinkHazards> FindLinkHazards(const std::vector<UnitSymbols>& units, bool has_archives);

// The functions that an optimizer may turn from a recursion into a loop.
std::set<std::string> FindTailRecursion(const std::vector<UnitSymbols>& units);

}  // namespace patchsieve
