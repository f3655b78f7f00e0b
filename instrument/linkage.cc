#include "instrument/linkage.h"

#include <algorithm>

namespace patchsieve {

std::vector<LinkHazards> FindLinkHazards(const std::vector<UnitSymbols>& units, bool has_archives) {
  std::set<std::string> defined, weak, needed;
  for (const UnitSymbols& unit : units) {
    defined.insert(unit.strong.begin(), unit.strong.end());
    weak.insert(unit.weak.begin(), unit.weak.end());
  }
  std::multimap<std::string, size_t> acting_owner;
  for (size_t n = 0; n < units.size(); ++n) {
    for (const auto& [symbol, users] : units[n].users) {
      if (!defined.contains(symbol) && !weak.contains(symbol)) needed.insert(symbol);
    }
    const bool overrides =
        std::ranges::any_of(units[n].strong, [&](auto& symbol) { return weak.contains(symbol); });
    if (!has_archives || !(units[n].registers || overrides)) continue;
    for (const std::string& symbol : units[n].strong) acting_owner.emplace(symbol, n);
  }

  std::vector<LinkHazards> hazards;
  for (const UnitSymbols& unit : units) {
    LinkHazards& found = hazards.emplace_back();
    found.on_demand =
        unit.registers_on_demand ||
        std::ranges::any_of(unit.on_demand, [&](auto& symbol) { return needed.contains(symbol); });
    struct Ties {
      std::set<std::string> symbols, users;
    };
    std::map<size_t, Ties> ties;
    for (const auto& [symbol, users] : unit.users) {
      for (auto [owner, end] = acting_owner.equal_range(symbol); owner != end; ++owner) {
        ties[owner->second].symbols.insert(symbol);
        ties[owner->second].users.insert(users.begin(), users.end());
      }
    }
    for (auto& [owner, tie] : ties) {
      if (tie.users.size() > 1) continue;
      found.anchors.merge(tie.symbols);
      found.holders.merge(tie.users);
    }
  }
  return hazards;
}

std::set<std::string> FindTailRecursion(const std::vector<UnitSymbols>& units) {
  std::map<std::string, std::set<std::string>> callees;
  for (const UnitSymbols& unit : units) {
    for (const auto& [caller, called] : unit.tail_calls)
      callees[caller].insert(called.begin(), called.end());
  }
  std::set<std::string> recursive;
  for (const auto& [start, first] : callees) {
    std::set<std::string> reached = first;
    for (std::vector<std::string> open(first.begin(), first.end()); !open.empty();) {
      const auto next = callees.find(open.back());
      open.pop_back();
      if (next == callees.end()) continue;
      std::ranges::copy_if(next->second, std::back_inserter(open),
                           [&](auto& each) { return reached.insert(each).second; });
    }
    if (reached.contains(start)) recursive.insert(start);
  }
  return recursive;
}

}  // namespace patchsieve
