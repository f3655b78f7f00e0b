#include "worker/native/symbol_blame.h"

#include <algorithm>
#include <ranges>

#include "core/reason.h"
#include "schema/diagnostics.h"
#include "schema/link_blame.h"
#include "worker/native/code/external_names.h"
#include "worker/plain.h"

namespace patchsieve {

std::set<std::string> UnknownCallees(const NativeProject& project, const Candidates& candidates) {
  std::set<std::string> names;
  for (const auto& [path, file] : candidates.files()) {
    for (const auto& [patch, part] : file.patches) {
      for (const Comparison& view : part.views | std::views::join)
        names.insert(view.implicit_calls.begin(), view.implicit_calls.end());
    }
  }
  for (const std::string& name : GlobalNames(project.baseline, project.code, names, Binaries::kAll))
    names.erase(name);
  return names;
}

std::set<size_t> PatchesBesideMissingSymbols(const NativeProject& project,
                                             const Candidates& candidates) {
  std::set<size_t> patches;
  for (const auto& [path, file] : candidates.files()) {
    if (!file.optimized || file.patches.empty()) continue;
    std::set<std::string> used = file.outside_uses;
    for (const size_t unit : file.units)
      std::ranges::copy(project.code.units[unit].outside_uses, std::inserter(used, used.end()));
    if (project.code.AnyOf(file.units, &TranslationUnit::lacks_declarations) ||
        GlobalNames(project.baseline, project.code, used, Binaries::kAll) != used)
      std::ranges::copy(file.patches | std::views::keys, std::inserter(patches, patches.end()));
  }
  return patches;
}

std::set<size_t> Mentioners(const Candidates& candidates, const std::set<std::string>& symbols) {
  std::set<size_t> patches;
  for (const auto& [path, file] : candidates.files()) {
    for (const auto& [patch, part] : file.patches) {
      for (const std::string& symbol : symbols) {
        const auto calls = [&](const Comparison& view) {
          return view.implicit_calls.contains(symbol);
        };
        if (AddsMentionOfSymbol(patch, part.parts, symbol) ||
            std::ranges::any_of(part.views | std::views::join, calls))
          patches.insert(patch);
      }
    }
  }
  return patches;
}

void RejectUnlinkable(const NativeProject& project, Candidates& candidates,
                      const std::set<size_t>& patches) {
  const std::vector<size_t> order(patches.begin(), patches.end());
  std::vector<Exit> exits(order.size());
  project.pool.ForEach(order.size(), [&](Slot& slot, size_t n) {
    const std::vector<Edit>& edits = candidates.outcomes().shard().patches[order[n]].edits;
    EnterPatched(project, slot, edits);
    candidates.outcomes().reporter().Count({.builds = 1});
    exits[n] =
        RunPatchedBuild(project, slot, edits, QuickBuildSettings(slot.sandbox(), project.savings));
  });
  for (size_t n = 0; n < order.size(); ++n) {
    if (exits[n].ok()) continue;
    std::string error = FirstError(exits[n].errors);
    error.empty() ? candidates.FallBack(order[n], reason::kProbeUnclear)
                  : candidates.DecideUncompilable(order[n], std::move(error));
  }
}

void ShedDroppersOfReferences(Candidates& candidates) {
  std::set<size_t> droppers;
  for (const auto& [path, file] : candidates.files()) {
    for (const auto& [patch, part] : file.patches) {
      if (!part.parts.replaced.empty()) droppers.insert(patch);
      for (const Comparison& view : part.views | std::views::join) {
        if (!view.understood || view.drops_on_demand || !view.dropped_symbols.empty())
          droppers.insert(patch);
      }
    }
  }
  for (const size_t patch : droppers) candidates.FallBack(patch, reason::kActsUnreached);
}

}  // namespace patchsieve
