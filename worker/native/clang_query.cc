#include "worker/native/clang_query.h"

#include <algorithm>
#include <utility>

#include "core/reason.h"

namespace patchsieve {
namespace {

struct ClangQuery {
  WovenFile* file = nullptr;
  size_t unit = 0;
  std::vector<Unit> units;
  bool gives_views = false;
  Answer answer;
  std::set<size_t> asking_early;  // Patches.
};

void Query(const NativeProject& project, const Candidates& candidates, Slot& slot,
           ClangQuery& query) {
  const SourceFile& source = *query.file->source;
  const TranslationUnit& unit = project.code.units[query.unit];
  const ProbeOptions& options = query.file->probe;
  const Probe probe = MakeProbe(source, query.units,
                                {.in_place = options.in_place,
                                 .abridged = options.abridged,
                                 .keeps_flow = true,
                                 .finds_variable = unit.command.language != "c"});
  Question question{unit.command,  unit.dialect, slot.sandbox().root(),
                    source.path(), probe.pairs,  probe.helpers};
  for (const auto& [span, patches] : probe.variable) question.variable.push_back(span);
  question.reads_all_bodies = unit.orders_by_use;
  question.optimizes = unit.optimizes;
  question.minds_warnings = options.strict;
  slot.EnterToRewrite(project.unpatched(), source.path());
  slot.Write(source.path(), probe.text);
  candidates.ShowOtherHelpers(slot, *query.file, query.units);
  query.answer = Ask(slot, question, project.config).value_or(Answer{});
  query.answer.comparisons.resize(probe.pairs.size());
  query.answer.helpers.resize(probe.helpers.size());
  for (const size_t span : query.answer.asks_early) {
    const std::vector<size_t>& patches = probe.variable.at(span).second;
    query.asking_early.insert(patches.begin(), patches.end());
  }
}

// Only the names that its text shows as external were compared with the program's symbols.
bool HidesLinkage(const Unit& unit, const Answer& answer) {
  return std::ranges::any_of(unit.parts->names, [&](const auto& each) {
    const auto& [name, use] = each;
    return !use.is_external && answer.linked_helpers.contains(PrivateName(name, unit.patch)) &&
           !unit.parts->file->IsOnlyHere(name);
  });
}

void NoteAnswer(ClangQuery& query) {
  auto comparison = query.answer.comparisons.begin();
  auto finding = query.answer.helpers.begin();
  for (const Unit& unit : query.units) {
    Part& part = query.file->patches.at(unit.patch);
    for (Views& views : part.views) views.push_back(std::move(*comparison++));
    for (size_t n = 0; n < part.parts.helpers.size(); ++n) part.findings.insert(*finding++);
    if (HidesLinkage(unit, query.answer)) part.findings.insert(HelperFinding::kReachesOthers);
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

// Returns the patches whose code uses a template too early, by the file of that code. A file's
// answers stand while it has as many patches as in `answered`.
std::map<std::string, std::set<size_t>> AskOnce(const NativeProject& project,
                                                Candidates& candidates,
                                                std::map<std::string, size_t>& answered) {
  std::vector<ClangQuery> queries;
  for (auto& [path, file] : candidates.files()) {
    if (std::exchange(answered[path], file.patches.size()) == file.patches.size()) continue;
    for (auto& [patch, part] : file.patches) {
      part.private_names.clear();
      part.findings.clear();
      part.views.assign(part.parts.changes.size(), {});
    }
    const size_t viewed = std::min(file.units.size(), kMostAskedUnits);
    const size_t asked = file.is_cxx ? file.units.size() : viewed;
    for (const std::vector<Unit>& units :
         SplitUnits(file.Units(), std::max<size_t>(1, project.share / asked))) {
      for (size_t n = 0; n < asked; ++n)
        queries.push_back({&file, file.units[n], units, n < viewed});
    }
  }
  project.pool.ForEach(queries.size(),
                       [&](Slot& slot, size_t n) { Query(project, candidates, slot, queries[n]); });
  std::map<std::string, std::set<size_t>> early;
  for (ClangQuery& query : queries) {
    if (query.gives_views) NoteAnswer(query);
    query.file->outside_uses.merge(query.answer.outside_uses);
    if (!query.asking_early.empty()) early[query.file->source->path()].merge(query.asking_early);
  }
  return early;
}

}  // namespace

std::set<size_t> AskClang(const NativeProject& project, Candidates& candidates) {
  // Only a template's first use shows, so another comes to light once that one is gone.
  constexpr int kMostRounds = 3;
  std::map<std::string, size_t> answered;
  for (int round = 1;; ++round) {
    const std::map<std::string, std::set<size_t>> early = AskOnce(project, candidates, answered);
    if (early.empty()) break;
    for (const auto& [path, patches] : early) {
      if (round >= kMostRounds) candidates.GiveUpFile(path, reason::kTemplateOrder);
      for (const size_t patch : patches) {
        if (!candidates.PartsOf(patch).empty()) candidates.FallBack(patch, reason::kTemplateOrder);
      }
    }
  }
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
