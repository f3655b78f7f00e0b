#include "worker/native/release_check.h"

#include <algorithm>
#include <functional>
#include <ranges>

#include "core/reason.h"
#include "worker/native/code/project_build.h"
#include "worker/native/link_check.h"

namespace patchsieve {
namespace {

// Those whose bodies the patch changes, or does without.
std::vector<const Function*> LostBodies(const FilePatch& parts) {
  std::vector<const Function*> lost;
  lost.reserve(parts.changes.size());
  for (const FunctionChange& change : parts.changes) lost.push_back(change.function);
  for (const Span& span : parts.replaced) {
    for (const Function& function : parts.file->functions()) {
      if (span.begin <= function.body_begin && function.body_end <= span.end)
        lost.push_back(&function);
    }
  }
  return lost;
}

std::string WithTraps(const WovenFile& file) {
  std::map<size_t, size_t, std::greater<>> bodies;
  for (const Part& part : file.patches | std::views::values) {
    for (const Function* function : LostBodies(part.parts))
      bodies[function->body_begin] = function->body_end;
  }
  std::string text = file.source->text();
  for (const auto& [begin, end] : bodies) text.replace(begin, end - begin, "{ __builtin_trap(); }");
  return text;
}

using Files = std::vector<const WovenFile*>;

// Hands back the patches to these files' functions, unless `is_fine` holds after a build with
// traps.
void CheckWithTraps(const NativeProject& project, Candidates& candidates, const Files& files,
                    const std::function<bool(Slot&)>& is_fine) {
  std::set<size_t> suspects;
  std::set<const WovenFile*> trapped;
  for (const WovenFile* file : files) {
    for (const auto& [patch, part] : file->patches) {
      if (LostBodies(part.parts).empty()) continue;
      suspects.insert(patch);
      trapped.insert(file);
    }
  }
  if (suspects.empty()) return;
  candidates.outcomes().reporter().Count({.builds = 1});
  const bool passes = [&] {
    const SlotPool::Lease slot = project.pool.Take();
    slot->Enter(project.unpatched());
    for (const WovenFile* file : trapped) slot->Write(file->source->path(), WithTraps(*file));
    return RunSchemaBuild(*slot, project.config, project.savings, CallWatch::kNone).exit.ok() &&
           is_fine(*slot);
  }();
  if (passes) return;
  for (const size_t patch : suspects) candidates.FallBack(patch, reason::kActsUnreached);
}

void ShedReleasersOfActingCode(const NativeProject& project, Candidates& candidates) {
  Files files;
  for (const WovenFile& file : candidates.files() | std::views::values) {
    if (std::ranges::any_of(
            file.units, [&](size_t unit) { return project.code.units[unit].may_hold_acting_code; }))
      files.push_back(&file);
  }
  CheckWithTraps(project, candidates, files, [&](Slot& slot) {
    const auto folder = project.pool.NewLayerFolder();
    slot.Freeze(*folder);
    const Products products = ExamineProducts(project, *folder);
    return !products.differ && !products.lack_acting_code;
  });
}

void ShedReleasersOfNeededCode(const NativeProject& project, Candidates& candidates,
                               const std::vector<BackReference>& references) {
  if (references.empty()) return;
  // No trap stands for a replaced table or variable.
  for (const size_t patch : candidates.Remaining()) {
    if (std::ranges::any_of(candidates.PartsOf(patch),
                            [](const Part* part) { return part->parts.replaces_data; }))
      candidates.FallBack(patch, reason::kActsUnreached);
  }
  Files files;
  for (const WovenFile& file : candidates.files() | std::views::values) files.push_back(&file);
  CheckWithTraps(project, candidates, files,
                 [&](Slot& slot) { return MeetsAll(slot, references); });
}

}  // namespace

void ShedReleasers(const NativeProject& project, Candidates& candidates,
                   const std::vector<BackReference>& references) {
  ShedReleasersOfActingCode(project, candidates);
  ShedReleasersOfNeededCode(project, candidates, references);
}

}  // namespace patchsieve
