#include "worker/native/symbol_blame.h"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>

#include "core/reason.h"
#include "schema/link_blame.h"
#include "worker/native/code/external_names.h"

namespace patchsieve {
namespace {

LinkBlame BlameCallers(const Candidates& candidates, const std::string& symbol) {
  std::vector<LinkSuspect> suspects;
  for (const auto& [path, file] : candidates.files()) {
    for (const auto& [patch, part] : file.patches) suspects.push_back({patch, &part.parts});
  }
  return BlameUndefined(symbol, suspects);
}

}  // namespace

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

void ShedCallers(Candidates& candidates, const std::set<std::string>& undefined,
                 const std::function<LoneBuild(size_t patch)>& build_with) {
  for (const std::string& symbol : undefined) {
    const LinkBlame blame = BlameCallers(candidates, symbol);
    for (const auto& [place, patches] : blame.callers) {
      const LoneBuild build = build_with(patches.front());
      // The compiler may drop the code at this place, while another patch fails the link.
      if (build.succeeded) continue;
      if (build.has_new_reader) return;
      for (const size_t patch : patches) {
        build.undefined.contains(symbol)
            ? candidates.DecideUncompilable(patch,
                                            fmt::format("undefined reference to `{}'", symbol))
            : candidates.FallBack(patch, reason::kProbeUnclear);
      }
    }
    for (const size_t patch : blame.unsure) candidates.FallBack(patch, reason::kProbeUnclear);
  }
}

void ShedMentioners(Candidates& candidates, const std::string& symbol) {
  LinkBlame blame = BlameCallers(candidates, symbol);
  for (const auto& [place, patches] : blame.callers)
    std::ranges::copy(patches, std::back_inserter(blame.unsure));
  for (const size_t patch : blame.unsure) candidates.FallBack(patch, reason::kActsUnreached);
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
