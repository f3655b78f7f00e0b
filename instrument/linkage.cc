#include "instrument/linkage.h"

#include <algorithm>

#include "core/text.h"

namespace patchsieve {
namespace {

// With these an initializer only builds its unit's own variables, which nothing sees unless the
// unit is linked for it.
bool IsPassive(const std::string& symbol) {
  static const std::vector<std::string> kPassive = {"_ZNS[as]*",
                                                    "_ZNSt7__cxx1112basic_stringI*",
                                                    "_ZNKSt7__cxx1112basic_stringI*",
                                                    "_ZNSt8ios_base4Init*",
                                                    "_ZNSt8__detail*",
                                                    "_ZNKSt8__detail*",
                                                    "_ZSt[12][0-9]_*",
                                                    "_ZSt9terminatev",
                                                    "_ZTVN10__cxxabiv1*",
                                                    "_Zn[aw]*",
                                                    "_Zd[al]*",
                                                    "__cxa_*",
                                                    "__gxx_personality*",
                                                    "__dso_handle",
                                                    "mem*",
                                                    "strlen"};
  return MatchesAny(kPassive, symbol);
}

// Marks each unit that refers to the member, be it through other units.
void MarkHolders(const std::vector<UnitSymbols>& units, size_t member,
                 const std::multimap<std::string_view, size_t>& users, std::vector<bool>& holders) {
  std::set<size_t> seen = {member};
  for (std::vector<size_t> open = {member}; !open.empty();) {
    const UnitSymbols& unit = units[open.back()];
    open.pop_back();
    for (const std::string& symbol : unit.strong) {
      for (auto [user, end] = users.equal_range(symbol); user != end; ++user) {
        if (!seen.insert(user->second).second) continue;
        open.push_back(user->second);
        if (std::ranges::none_of(units[user->second].always_used,
                                 [&](auto& used) { return units[member].strong.contains(used); }))
          holders[user->second] = true;
      }
    }
  }
}

bool MayHold(const UnitSymbols& unit, const LibraryTie& tie) {
  const auto is_defined = [&](const std::string& symbol) { return tie.defined.contains(symbol); };
  return !tie.used.empty() && std::ranges::includes(unit.undefined, tie.used) &&
         std::ranges::none_of(unit.strong, is_defined);
}

}  // namespace

std::vector<bool> FindHoldersOfActingCode(const std::vector<UnitSymbols>& units,
                                          const Links& links) {
  std::set<std::string_view> strong, weak;
  std::multimap<std::string_view, size_t> users;
  for (size_t n = 0; n < units.size(); ++n) {
    strong.insert(units[n].strong.begin(), units[n].strong.end());
    weak.insert(units[n].weak.begin(), units[n].weak.end());
    for (const std::string& symbol : units[n].undefined) users.emplace(symbol, n);
  }
  const auto is_needed = [&](const std::string& symbol) {
    return users.contains(symbol) && !strong.contains(symbol);
  };
  const auto shows = [&](const std::string& symbol) {
    return strong.contains(symbol) || !IsPassive(symbol);
  };
  std::vector<bool> holders(units.size());
  bool any_acts = false;
  for (size_t n = 0; n < units.size(); ++n) {
    const UnitSymbols& unit = units[n];
    if (unit.registers_on_demand || std::ranges::any_of(unit.on_demand, is_needed))
      holders[n] = true;
    const bool acts =
        unit.registers || std::ranges::any_of(unit.initializer_uses, shows) ||
        std::ranges::any_of(unit.strong, [&](auto& symbol) { return weak.contains(symbol); });
    const bool is_sought = std::ranges::any_of(
        unit.strong, [&](auto& symbol) { return links.sought.contains(symbol); });
    if (links.has_archives && (acts || is_sought)) MarkHolders(units, n, users, holders);
    any_acts |= acts;
  }
  for (size_t n = 0; any_acts && n < units.size(); ++n) {
    if (std::ranges::none_of(links.ties, [&](auto& tie) { return MayHold(units[n], tie); }))
      continue;
    holders[n] = true;
    if (links.has_archives) MarkHolders(units, n, users, holders);
  }
  return holders;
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
