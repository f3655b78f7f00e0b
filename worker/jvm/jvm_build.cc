#include "worker/jvm/jvm_build.h"

#include <algorithm>
#include <numeric>

#include "core/reason.h"
#include "core/text.h"

namespace patchsieve {
namespace {

// A class's own site has no method.
bool IsWholeClass(const std::string& site) { return Contains(site, "\n\n"); }

const char* WhyAlone(const CompiledPatch& patch, const Techniques& techniques) {
  if (!techniques.dedup) return reason::kNoDedup;
  if (std::ranges::any_of(patch.sites, IsWholeClass)) return reason::kClassChanged;
  if (patch.sites.size() > 1) return reason::kSeveralSites;
  return patch.sites.empty() || !patch.method.empty() ? nullptr : reason::kEffects;
}

// The method that failed, and its statement where the trace shows that.
std::string PlaceOfFailure(const TestRun& run) {
  if (run.failures.empty()) return {};
  const size_t frame = run.message.rfind("\tat " + ClassOfTest(run.failures[0]) + ".");
  return run.failures[0] + (frame == kNowhere
                                ? ""
                                : run.message.substr(frame, run.message.find('\n', frame) - frame));
}

}  // namespace

JvmBuild::JvmBuild(const Lane& lane, bool packs_classes, std::vector<CompiledPatch> patches)
    : project_(lane.project), outcomes_(lane.outcomes), packs_classes_(packs_classes) {
  std::map<std::string, uint32_t> index_of_site;
  for (CompiledPatch& patch : patches) Add(std::move(patch), index_of_site);
  for (const TestCase& test : project_.baseline.tests) tests_.push_back(Examine(test));
}

void JvmBuild::Add(CompiledPatch patch, std::map<std::string, uint32_t>& index_of_site) {
  Contents& contents = variants_.contents;
  Member& member = contents.patches[patch.patch];
  member.why_alone = WhyAlone(patch, outcomes_.shard().techniques);
  member.fingerprint = patch.fingerprint;
  for (const std::string& site : patch.sites) {
    const auto [known, is_new] = index_of_site.try_emplace(site, variants_.sites.size());
    member.sites.push_back(known->second);
    if (!is_new) continue;
    variants_.sites.push_back(site);
    // Bytecode has no offset in the file, so the site's name takes that place.
    contents.sites.push_back(
        {patch.edits[0]->path, std::stoull(DigestOf(site).substr(0, 15), nullptr, 16)});
  }
  for (const Edit* edit : patch.edits) {
    contents.files.insert(edit->path);
    if (!project_.baseline.tested.contains(edit->path)) continue;
    member.has_own_files = true;
    member.fingerprint.clear();
  }
  for (const ClassFile& file : patch.classes) variants_.class_paths[file.name] = file.path;
  variants_.patches[patch.patch] = std::move(patch);
}

JvmBuild::TestFacts JvmBuild::Examine(const TestCase& test) {
  TestFacts facts;
  facts.needs_fresh_jvm =
      !test.jvm || test.jvm->framework == JvmTest::Framework::kTestNg || !test.earlier.empty() ||
      std::ranges::any_of(contents().files, [&](auto& path) { return test.files.contains(path); });
  const Baseline& baseline = project_.baseline;
  for (const auto& [name, built] : variants_.class_paths) {
    const std::string ending = "/" + name + ".class";
    for (const std::string& path : test.files) {
      if (!path.ends_with(ending) && path != ending.substr(1)) continue;
      facts.loaded.insert(name);
      packs_classes_ |= baseline.root / fs::path(path) != built && fs::exists(baseline.tree / path);
    }
  }
  return facts;
}

bool JvmBuild::Misses(size_t test, size_t patch) const {
  const TestCase& about = project_.baseline.tests[test];
  // A test that is no class may run the build again, or take another way to the classes.
  if (!project_.baseline.has_access_log || packs_classes_ || !about.jvm || about.flaky ||
      about.seconds == 0 || contents().patches.at(patch).has_own_files)
    return false;
  return std::ranges::none_of(variants_.patches.at(patch).classes, [&](const ClassFile& file) {
    return tests_[test].loaded.contains(file.name) || !IsWithin(file.path, project_.baseline.root);
  });
}

ClassRun JvmBuild::Run(Slot& slot, const ClassRequest& request) const {
  std::unique_lock lock(mutex_);
  TestFacts& facts = tests_[request.test];
  if (facts.needs_fresh_jvm || (!request.may_reuse_process && request.followers.empty())) {
    lock.unlock();
    return Settle(slot, request, {});
  }
  const WarmLimits limits = LimitsOf(request);
  lock.unlock();
  WarmRun warm = RunWarm(slot, project_, variants_, request, limits);
  if (warm.is_aborted) return {};
  lock.lock();
  const TestRun& run = warm.result.run;
  if (!warm.is_doubtful && warm.end <= WarmRun::End::kFailed) facts.last_seconds = run.exit.seconds;
  if (!warm.is_doubtful && warm.end == WarmRun::End::kPassed)
    facts.longest_pass = std::max(facts.longest_pass, run.exit.seconds + 1e-3);
  if (!request.leader) {
    facts.needs_fresh_jvm |= warm.is_doubtful;
    // The scheduler compares this run with the baseline.
    facts.confirmed.insert(PlaceOfFailure(run));
  }
  if (IsTrusted(request, warm)) return std::move(warm.result);
  lock.unlock();
  outcomes_.reporter().Count({.test_runs = 1});
  return Settle(slot, request, std::move(warm));
}

WarmLimits JvmBuild::LimitsOf(const ClassRequest& request) const {
  constexpr double kLeastPatience = 0.1;
  const TestFacts& facts = tests_[request.test];
  const TestCase& test = project_.baseline.tests[request.test];
  const double usual = facts.longest_pass > 0 ? std::min(4 * facts.longest_pass, 2 * test.seconds)
                                              : 2 * test.seconds;
  return {request.leader && test.seconds > 0 ? kLeastPatience + usual : request.seconds,
          test.seconds, facts.last_seconds > 0 ? facts.last_seconds : test.seconds / 8};
}

// The unpatched run shows that a warm JVM serves this test, but only as far as that run got. So the
// first failure at each other place is checked too.
bool JvmBuild::IsTrusted(const ClassRequest& request, const WarmRun& warm) const {
  if (warm.is_doubtful) return false;
  if (!request.leader || warm.end == WarmRun::End::kPassed) return true;
  return warm.end == WarmRun::End::kFailed &&
         tests_[request.test].confirmed.contains(PlaceOfFailure(warm.result.run));
}

ClassRun JvmBuild::Settle(Slot& slot, const ClassRequest& request, WarmRun warm) const {
  ClassRun result = std::move(warm.result);
  const TestRun seen = std::move(result.run);
  result.intact = !request.leader || !packs_classes_;
  result.run = result.intact ? RunFresh(slot, request) : TestRun{Verdict::kFailed};
  const bool is_whole = !warm.is_doubtful && warm.end != WarmRun::End::kStopped;
  const bool agrees = is_whole && result.run.verdict == seen.verdict;
  if (is_whole && warm.end == WarmRun::End::kFailed && result.intact) {
    const std::lock_guard lock(mutex_);
    TestFacts& facts = tests_[request.test];
    if (agrees) facts.confirmed.insert(PlaceOfFailure(seen));
    facts.needs_fresh_jvm |= result.run.verdict == Verdict::kPlausible;
  }
  if (agrees) return result;
  // Nothing shows that the other patches would have stayed with the leader, nor what is reached.
  std::set<size_t> staying(request.followers.begin(), request.followers.end());
  for (const auto& [departure, why] : result.departures) staying.erase(departure.patch);
  for (const size_t patch : staying) result.departures.push_back({{patch}, reason::kFreshJvm});
  result.reached.resize(variants_.sites.size());
  std::iota(result.reached.begin(), result.reached.end(), 0);
  return result;
}

TestRun JvmBuild::RunFresh(Slot& slot, const ClassRequest& request) const {
  const Baseline& baseline = project_.baseline;
  const TestCase& test = baseline.tests[request.test];
  RunOptions options{request.leader ? test.limit : request.seconds};
  options.watch = [&] { return request.still_wanted() ? Tick::kCount : Tick::kAbort; };
  options.prepare = [&] {
    if (!request.leader) return;
    const CompiledPatch& patch = variants_.patches.at(*request.leader);
    for (const Edit* edit : patch.edits) {
      const bool is_new = edit->kind == Edit::Kind::kCreate;
      slot.Write(edit->path, Apply(*edit, is_new ? "" : baseline.Original(edit->path)));
    }
    for (const ClassFile& file : patch.classes)
      slot.Write(fs::path(file.path).lexically_relative(baseline.root), file.bytes);
  };
  return RunTest(slot, project_.unpatched(), test, project_.config, options);
}

}  // namespace patchsieve
