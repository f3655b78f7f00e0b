#include "worker/native/clang_query.h"

#include <algorithm>

#include "core/reason.h"

namespace patchsieve {
namespace {

struct ClangQuery {
  WovenFile* file = nullptr;
  size_t unit = 0;
  std::vector<Unit> units;
  Answer answer;
};

void Query(const NativeProject& project, const Candidates& candidates, Slot& slot,
           ClangQuery& query) {
  const SourceFile& source = *query.file->source;
  const TranslationUnit& unit = project.code.units[query.unit];
  const ProbeOptions& options = query.file->probe;
  const Probe probe =
      MakeProbe(source, query.units, {.in_place = options.in_place, .abridged = options.abridged});
  const Question question{unit.command, slot.sandbox().root(), source.path(), probe.pairs,
                          probe.helpers};
  slot.Enter(project.unpatched());
  slot.Write(source.path(), probe.text);
  candidates.ShowOtherHelpers(slot, *query.file, query.units);
  query.answer = Ask(slot, question, project.config).value_or(Answer{});
  query.answer.comparisons.resize(probe.pairs.size());
  query.answer.helpers.resize(probe.helpers.size());
}

void NoteAnswer(ClangQuery& query) {
  auto comparison = query.answer.comparisons.begin();
  auto finding = query.answer.helpers.begin();
  for (const Unit& unit : query.units) {
    Part& part = query.file->patches.at(unit.patch);
    for (Views& views : part.views) views.push_back(std::move(*comparison++));
    for (size_t n = 0; n < part.parts.helpers.size(); ++n) part.findings.insert(*finding++);
  }
}

// At once, since a new field would also change what compiles beside it in a probe.
void DropWhatReachesOthers(Candidates& candidates) {
  for (const size_t patch : candidates.Remaining()) {
    if (std::ranges::any_of(candidates.PartsOf(patch), [](const Part* part) {
          return part->findings.contains(HelperFinding::kReachesOthers);
        }))
      candidates.FallBack(patch, reason::kActsUnreached);
  }
}

}  // namespace

std::set<size_t> AskClang(const NativeProject& project, Candidates& candidates) {
  std::vector<ClangQuery> queries;
  for (auto& [path, file] : candidates.files()) {
    for (auto& [patch, part] : file.patches) {
      part.private_names.clear();
      part.findings.clear();
      part.views.assign(part.parts.changes.size(), {});
    }
    const size_t asked = std::min(file.units.size(), kMostAskedUnits);
    for (const std::vector<Unit>& units :
         SplitUnits(file.Units(), std::max<size_t>(1, project.share / asked))) {
      for (size_t n = 0; n < asked; ++n) queries.push_back({&file, file.units[n], units});
    }
  }
  project.pool.ForEach(queries.size(),
                       [&](Slot& slot, size_t n) { Query(project, candidates, slot, queries[n]); });
  for (ClangQuery& query : queries) NoteAnswer(query);
  DropWhatReachesOthers(candidates);

  const auto is_fine = [](const Comparison& view) { return view.understood && !view.doubtful; };
  std::set<size_t> likely = candidates.Remaining();
  for (const auto& [path, file] : candidates.files()) {
    for (const auto& [patch, part] : file.patches) {
      if (part.findings.contains(HelperFinding::kUnread)) likely.erase(patch);
      for (const Views& views : part.views) {
        if (!std::ranges::all_of(views, is_fine)) likely.erase(patch);
      }
    }
  }
  return likely;
}

}  // namespace patchsieve
