#include "worker/native/release_check.h"

#include <algorithm>
#include <ranges>

#include "core/reason.h"
#include "worker/native/code/project_build.h"
#include "worker/native/link_check.h"

namespace patchsieve {
namespace {

std::string WithTraps(const WovenFile& file) {
  std::map<size_t, size_t, std::greater<>> bodies;
  for (const Part& part : file.patches | std::views::values) {
    for (const FunctionChange& change : part.parts.changes)
      bodies[change.function->body_begin] = change.function->body_end;
  }
  std::string text = file.source->text();
  for (const auto& [begin, end] : bodies) text.replace(begin, end - begin, "{ __builtin_trap(); }");
  return text;
}

bool KeepsWhatActs(const NativeProject& project, const std::vector<const WovenFile*>& files) {
  const SlotPool::Lease slot = project.pool.Take();
  slot->Enter(project.unpatched());
  for (const WovenFile* file : files) slot->Write(file->source->path(), WithTraps(*file));
  if (!RunSchemaBuild(*slot, project.config, project.savings, CallWatch::kNone).exit.ok())
    return false;
  const auto folder = project.pool.NewLayerFolder();
  slot->Freeze(*folder);
  const Products products = ExamineProducts(project, *folder);
  return !products.differ && !products.lack_acting_code;
}

}  // namespace

void ShedReleasers(const NativeProject& project, Candidates& candidates) {
  std::vector<const WovenFile*> files;
  std::set<size_t> suspects;
  for (const WovenFile& file : candidates.files() | std::views::values) {
    if (std::ranges::none_of(
            file.units, [&](size_t unit) { return project.code.units[unit].may_hold_acting_code; }))
      continue;
    files.push_back(&file);
    for (const auto& [patch, part] : file.patches) {
      if (!part.parts.changes.empty()) suspects.insert(patch);
    }
  }
  if (suspects.empty()) return;
  candidates.outcomes().reporter().Count({.builds = 1});
  if (KeepsWhatActs(project, files)) return;
  for (const size_t patch : suspects) candidates.FallBack(patch, reason::kActsUnreached);
}

}  // namespace patchsieve
