#include "worker/native/native_build.h"

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <ranges>
#include <utility>

#include "core/text.h"
#include "schema/own_recursion.h"
#include "worker/native/own_compilation.h"
#include "worker/native/shared_time.h"

namespace patchsieve {
namespace {

// A test may match a backtrace or a sanitizer's report, and print what it got instead.
bool MayFailForPrivateName(const TestRun& run) {
  return run.verdict == Verdict::kFailed && run.exit.status != 128 + SIGABRT &&
         (Contains(run.exit.output, kPrivateMark) || Contains(run.exit.errors, kPrivateMark));
}

// An added condition is reached at other times than the code beside it, and its truth means
// something else. So its place is the offset with the form in the top byte.
SiteLocation LocationOf(const Site& site) {
  const uint64_t tag = Placement::IsAddition(site.form) ? static_cast<uint64_t>(site.form) : 0;
  return {site.file->path(), tag << 56 | site.begin, site.end};
}

// The kernel counts pages in batches, so a program's size varies by a megabyte from run to run. A
// fork server's copy has the whole stack, unless it makes one itself.
bool HasGrown(const ClassRequest& request, const ClassRun& result, bool sizes_stacks) {
  constexpr int64_t kSmallStackKb = 512, kWholeStackKb = 2048;
  const Exit& exit = result.run.exit;
  return exit.max_rss_kb >
         request.usual_rss_kb + (exit.forked && !sizes_stacks ? kWholeStackKb : kSmallStackKb);
}

bool AddsTailRecursion(const FilePatch& parts) {
  return std::ranges::any_of(parts.changes, [&](const FunctionChange& change) {
    return AddsTailRecursion(*parts.file, change);
  });
}

// Empty where some part has none.
std::string FingerprintOf(const std::vector<Part*>& parts) {
  std::string whole;
  for (const Part* part : parts) {
    if (part->fingerprint.empty()) return {};
    whole += part->fingerprint;
  }
  return whole;
}

void WriteOwnFiles(Slot& slot, const ShardPatch& patch, const Baseline& baseline) {
  for (const Edit* edit : OwnFilesOf(patch, baseline)) {
    const bool is_new = edit->kind == Edit::Kind::kCreate;
    slot.Write(edit->path, Apply(*edit, is_new ? "" : baseline.Original(edit->path)));
  }
}

std::string WarningFor(const Part& part) {
  std::set<std::string> names;
  bool may_lose_result = false;
  for (const Comparison& view : part.views | std::views::join) {
    names.insert(view.uninitialized.begin(), view.uninitialized.end());
    may_lose_result |= view.may_lose_result;
  }
  if (names.empty()) return may_lose_result ? "it may end a function without a result" : "";
  return WithoutPrivateNames(
      fmt::format("it may read the uninitialized '{}'", fmt::join(names, "', '")));
}

}  // namespace

NativeBuild::NativeBuild(const NativeProject& project, BuiltSchema built, Candidates& candidates)
    : project_(project), built_(std::move(built)), candidates_(candidates) {
  for (const Site& site : built_.schema.sites()) contents_.sites.push_back(LocationOf(site));
  for (const size_t patch : candidates.Remaining()) {
    Member& member = contents_.patches[patch];
    member.why_alone = candidates.WhyAlone(patch);
    member.has_own_files =
        !OwnFilesOf(candidates.outcomes().shard().patches[patch], project.baseline).empty();
    if (!member.has_own_files) member.fingerprint = FingerprintOf(candidates.PartsOf(patch));
    for (const VariantId& id : built_.schema.VariantsOf(patch)) member.sites.push_back(id.site);
  }
  woven_files_ = built_.products.objects;
  for (const auto& [path, text] : candidates.idle_files()) {
    if (fs::exists(project.baseline.tree / path) && !project.baseline.ChangesTestData({path}))
      woven_files_.push_back(path);
  }
  for (const auto& [path, file] : candidates.files()) {
    contents_.files.insert(path);
    woven_files_.push_back(path);
    for (const auto& [patch, part] : file.patches) {
      Member& member = contents_.patches[patch];
      // A warning may depend on where a function is inlined or used, which no copy shows.
      member.needs_compile_check |= file.probe.strict && !part.compiles_alone;
      if (member.warning.empty()) member.warning = WarningFor(part);
      if (file.optimized && AddsTailRecursion(part.parts)) tail_recursive_patches_.insert(patch);
    }
  }
  for (uint32_t index = 0; index < built_.schema.sites().size(); ++index) {
    const Site& site = built_.schema.sites()[index];
    const WovenFile& file = candidates.files().at(site.file->path());
    if (file.optimized || project.code.AnyOf(file.units, &TranslationUnit::sanitizes) ||
        project.baseline.UsesValgrind()) {
      knows_site_time_ = false;
      contents_.own_build_seconds = built_.seconds;
    }
    if (!file.optimized) continue;
    const auto function =
        std::ranges::lower_bound(site.file->functions(), site.end, {}, &Function::body_end);
    if (function->tail_recursive) tail_recursive_sites_.insert(index);
  }
}

ClassRun NativeBuild::Run(Slot& slot, const ClassRequest& request) const {
  ClassRun result = RunOnce(slot, request);
  if (!request.leader || result.failed_capture || result.stopped) return result;
  result.needs_own_build |=
      MayHaveTimedItselfOut(result.run, project_.baseline.tests[request.test].seconds);
  result.doubtful |= MayFailForPrivateName(result.run);
  result.doubtful |= built_.products.are_bloated && result.run.verdict == Verdict::kFailed;
  result.doubtful |=
      MayBeOutOfStack(request, result) && FailsForLargerFrames(slot, request, result);
  return result;
}

// One large frame touches few pages, and a script or a sanitizer hides the signal.
bool NativeBuild::MayBeOutOfStack(const ClassRequest& request, const ClassRun& result) const {
  const TestRun& run = result.run;
  return run.verdict == Verdict::kFailed &&
         (run.exit.status == 128 + SIGSEGV ||
          HasGrown(request, result, built_.products.sizes_stacks) ||
          Contains(run.message, "Segmentation fault") || Contains(run.message, "SEG") ||
          Contains(run.exit.errors, "stack-overflow"));
}

// Woven functions have larger frames, and may have lost their tail calls.
bool NativeBuild::FailsForLargerFrames(Slot& slot, const ClassRequest& request,
                                       const ClassRun& result) const {
  constexpr uint64_t kFactor = 16;
  rlimit stack{};
  getrlimit(RLIMIT_STACK, &stack);
  // Valgrind gives its guest 16 MiB at most.
  if (project_.baseline.tests[request.test].uses_valgrind) return true;
  if (built_.products.sizes_stacks && result.run.exit.status == 128 + SIGSEGV) return true;
  if (stack.rlim_cur == RLIM_INFINITY) return false;
  // A fork server has one size of stack. Where a second view is cheap, both servers stay.
  const bool forks =
      result.run.exit.forked && slot.sandbox().machine.isolation == Isolation::kOverlay;
  const ClassRequest alone{.test = request.test,
                           .leader = request.leader,
                           .seconds = request.seconds,
                           .may_reuse_process = forks};
  const ClassRun roomy =
      RunOnce(forks ? slot.Annex() : slot, alone,
              {.mb = std::max<uint32_t>(kFactor * stack.rlim_cur >> 20, 1), .may_trim = true});
  return roomy.run.verdict == Verdict::kPlausible || roomy.doubtful;
}

// A signal stack does not grow, and no stack makes up for a lost tail call.
bool NativeBuild::MayNeedMoreThanDeepStack(const ControlBlock& control, size_t leader) const {
  const auto is_deep = [&](uint32_t site) {
    return control.SiteAt(site).visits >= kPsDeepRecursion;
  };
  return control.Header().on_signal_stack != 0 ||
         std::ranges::any_of(tail_recursive_sites_, is_deep) ||
         (tail_recursive_patches_.contains(leader) &&
          std::ranges::any_of(contents_.patches.at(leader).sites, is_deep));
}

ClassRun NativeBuild::RunOnce(Slot& slot, const ClassRequest& request,
                              ControlBlock::DeepStack deep) const {
  const TestCase& test = project_.baseline.tests[request.test];
  const uint64_t visit_budget =
      CaptureWatch::FirstVisitBudget(test.seconds, request.followers.size());
  ControlBlock control(built_.schema, request,
                       {visit_budget, deep, project_.code.may_add_handlers,
                        project_.code.may_share_memory, knows_site_time_});
  CaptureWatch watch(control, request, test.seconds, knows_site_time_);

  RunOptions options{request.seconds, request.may_reuse_process, uint64_t{deep.mb} << 20,
                     test.SuspectSeconds(request.may_reuse_process)};
  // It takes a while to fill a deep stack.
  if (deep.mb > 0) options.suspect_seconds = std::max(options.suspect_seconds, request.seconds / 8);
  const bool has_own_files = request.leader && contents_.patches.at(*request.leader).has_own_files;
  options.fork &= !has_own_files;
  options.prepare = [&] {
    if (has_own_files)
      WriteOwnFiles(slot, candidates_.outcomes().shard().patches[*request.leader],
                    project_.baseline);
    control.WriteTo(slot.OpenControlBlock());
    slot.WatchReads(woven_files_);
  };
  options.untouched = [&] { return control.Read().reached.empty(); };
  options.watch = [&] { return request.still_wanted() ? watch.Sample() : Tick::kAbort; };
  TestRun run = RunTest(slot, built_.layers, test, project_.config, options);
  if (deep.may_trim && control.Header().trimmed_stacks != 0)
    return RunOnce(slot, request, {.mb = deep.mb, .may_trim = false});
  ClassRun result = control.Read();
  result.run = std::move(run);
  // Only a timeout may rest on that estimate.
  const SiteTime& sites = watch.site_time();
  result.run.exit.seconds += sites.seconds();
  result.needs_own_build =
      request.leader && sites.seconds() > 0 && result.run.exit.seconds > request.seconds;
  const bool lacks_proof = result.run.verdict == Verdict::kTimeout && !result.run.exit.endless;
  // The limit was passed outside the captures, wherever the signal then found the process.
  if (lacks_proof) {
    result.failed_capture.reset();
    result.needs_own_build = request.leader && (!knows_site_time_ || sites.is_crowded());
  }
  result.reads_build = slot.SawRead() || std::ranges::any_of(test.inspected, [&](auto& path) {
                         return built_.products.programs.contains(path);
                       });
  if (deep.mb > 0) result.doubtful = MayNeedMoreThanDeepStack(control, *request.leader);
  // Without followers, the leader calls the runtime less, and may have a loop without sites.
  const bool is_crowded_class =
      lacks_proof && sites.is_crowded() && request.leader && !request.followers.empty();
  if (is_crowded_class || MayHaveMetHandler(control, result) || watch.needs_own_loop() ||
      !PartByTime(built_.schema, request, watch, result))
    return RunLeaderAlone(slot, request, std::move(result));
  if (!result.stopped) return result;
  for (const KnownLeaf* known : request.known_leaves.value()) {
    if (known->steps == result.trace->steps && known->hash == result.trace->hash)
      result.run = {known->verdict, known->message, {.forked = result.run.exit.forked}};
  }
  return result;
}

// The sharing may have decided the first run, of which only the departures count.
ClassRun NativeBuild::RunLeaderAlone(Slot& slot, const ClassRequest& request,
                                     ClassRun first) const {
  ClassRequest bare = request;
  bare.followers.clear();
  bare.known_leaves.reset();
  ClassRun again = RunOnce(slot, bare);
  again.departures = std::move(first.departures);
  PartAll(built_.schema, request, again);
  return again;
}

bool NativeBuild::CompilesAlone(Slot& slot, size_t patch) const {
  return !CompileAlone(project_, slot, candidates_.outcomes(), patch, candidates_.UnitsOf(patch));
}

}  // namespace patchsieve
