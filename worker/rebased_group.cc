#include "worker/rebased_group.h"

#include <algorithm>
#include <atomic>

#include "core/text.h"
#include "worker/build.h"

namespace patchsieve {
namespace {

// A copy costs about five builds, with its analysis and its schema, and a run of every test.
constexpr size_t kLeastPatches = 8;
constexpr size_t kMostTriedBases = 2;

bool PaysOff(const Baseline& baseline, size_t patches) {
  constexpr double kRebuildShare = 0.1, kNegligibleSeconds = 1;
  double suite_seconds = 0;
  for (const TestCase& test : baseline.tests) suite_seconds += test.seconds;
  return patches >= kLeastPatches &&
         suite_seconds < kNegligibleSeconds +
                             kRebuildShare * baseline.build_seconds * static_cast<double>(patches);
}

}  // namespace

std::vector<std::vector<size_t>> FindGroups(const PreparedProject& project, const Shard& shard,
                                            const std::vector<size_t>& patches) {
  const Baseline& baseline = project.baseline;
  if (!PaysOff(baseline, patches.size())) return {};
  const auto can_be_rebased = [&](const Edit& edit) {
    return edit.kind == Edit::Kind::kChange
               ? std::ranges::count(baseline.overwritten, edit.path) == 0
               : baseline.Ignores(edit);
  };
  std::map<std::string, std::vector<size_t>> by_key;
  for (const size_t patch : patches) {
    if (std::ranges::all_of(shard.patches[patch].edits, can_be_rebased))
      by_key[project.engine.GroupOf(project, shard.patches[patch])].push_back(patch);
  }
  std::vector<std::vector<size_t>> groups;
  for (auto& [key, group] : by_key) {
    if (!key.empty() && PaysOff(baseline, group.size())) groups.push_back(std::move(group));
  }
  return groups;
}

std::unique_ptr<RebasedGroup> RebasedGroup::Make(const PreparedProject& project,
                                                 const BaselineSite& site, ShardOutcomes& outcomes,
                                                 const std::vector<size_t>& group) {
  const Shard& shard = outcomes.shard();
  // The others could not be woven without an include that the base has.
  std::vector<size_t> bases = group;
  std::ranges::stable_partition(bases, [&](size_t patch) {
    return std::ranges::none_of(shard.patches[patch].edits,
                                [](const Edit& edit) { return Contains(edit.text, "include"); });
  });
  for (size_t n = 0; n < std::min(bases.size(), kMostTriedBases); ++n) {
    std::unique_ptr<RebasedGroup> copy(new RebasedGroup(project));
    if (!copy->Build(shard.patches[bases[n]], outcomes.reporter()) ||
        !copy->LearnEndings(outcomes.reporter()))
      continue;
    copy->engine_ = project.engine.AnalyzeCopy(
        {*copy->folder_, project.config, site.engine, project.pool, site.reuse, site.on_phase});
    copy->shard_.techniques = shard.techniques;
    for (const size_t patch : group)
      copy->shard_.patches.push_back(copy->Rebase(shard.patches[patch]));
    return copy;
  }
  return nullptr;
}

PreparedProject RebasedGroup::project() const {
  return {.config = original_.config,
          .baseline = baseline_,
          .engine = *engine_,
          .pool = original_.pool,
          .order = original_.order,
          .is_rebased = true};
}

// Edits to files that nothing reads stay each patch's own.
bool RebasedGroup::Build(const ShardPatch& base, Reporter& reporter) {
  const Baseline& original = original_.baseline;
  baseline_.tree = *folder_ / "tree";
  fs::create_directories(*folder_);
  Mirror(original.tree, baseline_.tree);
  if (!original.overwritten.empty())
    Mirror(original.tree.parent_path() / "overwritten", *folder_ / "overwritten");
  std::map<std::string, std::string> texts;
  for (const Edit& edit : base.edits) {
    if (!original.Ignores(edit)) texts[edit.path] = Apply(edit, original.Original(edit.path));
  }
  const SlotPool::Lease slot = original_.pool.Take();
  // Patched code gets no access to the objects that other projects reuse.
  slot->EnterInPlace(baseline_.tree, *folder_ / "objects");
  for (const auto& [path, text] : texts) {
    slot->Write(path, text);
    applied_.insert(path);
  }
  reporter.Count({.builds = 1});
  const bool builds = RunBuild(*slot, original_.config.build, original_.config).ok() &&
                      std::ranges::all_of(texts, [&](const auto& each) {
                        return slot->Read(each.first) == each.second;
                      });
  slot->Freeze(baseline_.tree);
  return builds;
}

// A schema is checked against these. The limits stay those of the unpatched project.
bool RebasedGroup::LearnEndings(Reporter& reporter) {
  std::atomic<bool> all_end = true;
  original_.pool.ForEach(baseline_.tests.size(), [&](Slot& slot, size_t n) {
    if (!all_end) return;
    TestCase& test = baseline_.tests[n];
    const TestRun run = RunTest(slot, {baseline_.tree}, test, original_.config,
                                {.seconds = test.limit, .suspect_seconds = test.SuspectSeconds()});
    reporter.Count({.test_runs = 1});
    if (run.exit.end != Exit::End::kByItself) all_end = false;
    Ending ending = EndingOf(run.exit);
    if (test.ending.words.empty()) ending.words.clear();
    if (test.ending.numbers.empty()) ending.numbers.clear();
    test.ending = std::move(ending);
    test.passes = run.verdict == Verdict::kPlausible;
    test.seconds = run.exit.seconds;
  });
  return all_end;
}

ShardPatch RebasedGroup::Rebase(const ShardPatch& patch) const {
  ShardPatch rebased{patch.id, {}, patch.passed};
  for (const Edit& edit : patch.edits) {
    if (!applied_.contains(edit.path)) {
      rebased.edits.push_back(edit);
      continue;
    }
    const std::string base = baseline_.Original(edit.path);
    if (auto rest = MinimalEdit(edit.path, base, 0, base.size(),
                                Apply(edit, original_.baseline.Original(edit.path))))
      rebased.edits.push_back(std::move(*rest));
  }
  return rebased;
}

}  // namespace patchsieve
