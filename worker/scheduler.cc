#include "worker/scheduler.h"

#include <sys/resource.h>

#include <algorithm>
#include <condition_variable>
#include <csignal>
#include <list>
#include <random>
#include <utility>

#include "core/reason.h"
#include "worker/class_run.h"
#include "worker/plain.h"
#include "worker/project_build.h"
#include "worker/site_memory.h"

namespace patchsieve {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// An idle slot waits this long for a failing test to reject patches, before it starts the next.
constexpr auto kPatience = 100ms;

struct Member {
  bool alive = true;
  int running = 0;
  size_t tests_left = 0;
  const char* why_alone = nullptr;
  std::string run;  // The first that it passed.
};

struct OpenTest {
  size_t index;
  StateTree tree;
  int running = 0;
  bool fork = true;
  bool bare_root = false;  // The root runs without followers.
  std::set<uint32_t> opaque_originals;
  double limit = 0;  // On the schema, which is slower than the baseline.
  int64_t usual_rss_kb = 0;
};

struct Task {
  OpenTest* test;
  size_t node;
  std::vector<size_t> patches;
  ClassRequest request;
  int64_t usual_rss_kb;
};

// A schema that cannot even start fails too, so a failure that reached no site must be the same.
bool MatchesBaseline(const TestCase& test, const ClassRun& root) {
  if (test.flaky) return true;
  if (test.passes != (root.run.verdict == Verdict::kPlausible)) return false;
  return test.passes || !root.trace.reached.empty() || test.likeness.empty() ||
         test.likeness == root.run.Likeness();
}

class Scheduler {
 public:
  Scheduler(const Workshop& workshop, const BuiltSchema& built, Candidates& candidates)
      : workshop_(workshop),
        tests_(workshop.baseline.tests),
        built_(built),
        candidates_(candidates),
        ledger_(candidates.ledger()),
        shard_(ledger_.shard()),
        landmarks_(built.schema, shard_.landmarks, ledger_.reporter()),
        members_(shard_.patches.size(), {.alive = false}) {
    std::set<std::string> files;
    for (const auto& [path, file] : candidates.files()) files.insert(path);
    order_ = workshop.order.For(files, shard_.techniques);
    for (const size_t patch : candidates.Remaining()) {
      members_[patch] = {.tests_left = tests_.size() - shard_.patches[patch].passed.size(),
                         .why_alone = candidates.WhyAlone(patch)};
      if (members_[patch].tests_left == 0) Accept(patch);
    }
  }

  void Work(Slot& slot) {
    std::unique_lock lock(mutex_);
    while (!failed_) {
      std::optional<Task> task = Next();
      if (!task && open_.empty()) return;
      if (!task) {
        changed_.wait_for(lock, 10ms);
        continue;
      }
      Mark(*task, +1);
      lock.unlock();
      std::optional<ClassRun> result;
      try {
        result = Execute(slot, *task);
      } catch (...) {
        failed_ = true;
        throw;
      }
      lock.lock();
      Mark(*task, -1);
      Apply(*task, *result);
      changed_.notify_all();
    }
  }

  const std::vector<std::pair<size_t, Outcome>>& unconfirmed() const { return unconfirmed_; }

 private:
  void Mark(const Task& task, int step) {
    task.test->running += step;
    if (task.node == StateTree::kRoot) return;
    for (const size_t patch : task.patches) members_[patch].running += step;
  }

  std::optional<Task> Next() {
    for (const size_t patch : ledger_.TakeWithdrawn()) members_[patch].alive = false;
    open_.remove_if(
        [](const OpenTest& test) { return test.running == 0 && !test.tree.HasUnvisited(); });
    // A patch that hangs in one test may as well wait for that, while there is other work.
    if (auto task = Take(/*share_patches=*/false)) return task;
    const bool awaits_rejections =
        std::ranges::any_of(open_, [&](auto& test) { return !tests_[test.index].passes; });
    if (awaits_rejections && Clock::now() - last_start_ < kPatience) return std::nullopt;
    while (next_test_ < order_.size()) {
      if (Open(order_[next_test_++])) return Take(false);
    }
    return Take(/*share_patches=*/true);
  }

  bool Open(size_t index) {
    std::vector<size_t> patches, unreached;
    for (size_t patch = 0; patch < members_.size(); ++patch) {
      if (!members_[patch].alive || std::ranges::binary_search(shard_.patches[patch].passed, index))
        continue;
      (landmarks_.Misses(index, patch) ? unreached : patches).push_back(patch);
    }
    const TestRun unpatched{tests_[index].passes        ? Verdict::kPlausible
                            : tests_[index].seconds > 0 ? Verdict::kFailed
                                                        : Verdict::kTimeout,
                            "it fails on the unpatched project, and does not reach the patch"};
    Conclude(index, unreached, unpatched);
    if (patches.empty()) return false;
    open_.push_back({index, StateTree(patches), 0, shard_.techniques.fork_server});
    open_.back().limit = tests_[index].limit + 3 * tests_[index].seconds;
    if (tests_[index].flaky)
      Scatter(open_.back(), StateTree::kRoot, patches, reason::kUnstableTest);
    return true;
  }

  std::optional<Task> Take(bool share_patches) {
    const auto alive = [this](size_t patch) { return members_[patch].alive; };
    const auto busy = [&](size_t patch) { return !share_patches && members_[patch].running > 0; };
    for (OpenTest& test : open_) {
      const std::optional<size_t> node = test.tree.TakeUnvisited(alive, busy);
      if (!node) continue;
      Task task{&test,
                *node,
                test.tree.node(*node).patches,
                {test.index, {}, test.limit, test.fork},
                test.usual_rss_kb};
      RunPlan& plan = task.request.plan;
      plan.opaque_originals = test.opaque_originals;
      if (*node != StateTree::kRoot) {
        plan.leader = task.patches.front();
        plan.followers.assign(task.patches.begin() + 1, task.patches.end());
        if (members_[*plan.leader].why_alone == nullptr)
          plan.trails = landmarks_.TrailsOf(test.index, *plan.leader);
        task.request.still_wanted = [this, patches = task.patches, alive] {
          const std::lock_guard lock(mutex_);
          return std::ranges::any_of(patches, alive);
        };
      } else if (!test.bare_root) {
        plan.followers = task.patches;
      }
      last_start_ = Clock::now();
      return task;
    }
    return std::nullopt;
  }

  ClassRun Execute(Slot& slot, const Task& task) const {
    ClassRun result = RunClass(workshop_, built_, slot, task.request);
    // Woven functions have larger frames. If that may be why the stack ran out, a larger stack
    // shows.
    constexpr int64_t kStackGrowthKb = 512;
    rlimit stack{};
    getrlimit(RLIMIT_STACK, &stack);
    if (task.node != StateTree::kRoot && !result.trace.open_capture &&
        result.run.exit.status == 128 + SIGSEGV &&
        result.run.exit.max_rss_kb > task.usual_rss_kb + kStackGrowthKb &&
        stack.rlim_cur != RLIM_INFINITY) {
      ClassRequest roomy{task.request.test,
                         {task.request.plan.leader},
                         task.request.seconds,
                         false,
                         16 * stack.rlim_cur};
      result.doubtful = RunClass(workshop_, built_, slot, roomy).run.verdict == Verdict::kPlausible;
    }
    return result;
  }

  void Apply(const Task& task, ClassRun& result) {
    OpenTest& test = *task.test;
    const TestCase& about = tests_[test.index];
    std::vector<Departure> departures;
    for (const auto& [departure, why] : result.trace.partings) {
      departures.push_back(departure);
      if (why == kPsRecursed) NoteAlone(departure.patch, reason::kCaptureFailed);
      if (why == kPsTooCostly) NoteAlone(departure.patch, reason::kCaptureCost);
      if (why == kPsConcurrent) NoteAlone(departure.patch, reason::kConcurrency);
    }
    for (const size_t patch : test.tree.Split(task.node, departures))
      NoteAlone(patch, reason::kUnstableTest);
    const std::vector<size_t> patches = test.tree.node(task.node).patches;
    if (task.node != StateTree::kRoot || !patches.empty()) {
      ledger_.reporter().Count({.test_runs = 1,
                                .forked_runs = result.run.exit.forked ? 1U : 0U,
                                .stopped_runs = result.trace.arrived ? 1U : 0U});
    }
    if (result.trace.open_capture) return Evict(task, *result.trace.open_capture);
    if (result.run.verdict == Verdict::kSkipped) return test.tree.Revisit(task.node);
    const bool passed = result.run.verdict == Verdict::kPlausible;
    if (task.node == StateTree::kRoot) {
      if (!MatchesBaseline(about, result)) return DoubtRoot(test, patches);
      if (result.trace.intact && !about.flaky)
        landmarks_.ReportReach(test.index, result.trace.reached);
      // The original's time here is an upper bound, since it includes the captures.
      const double slowdown =
          result.run.verdict == Verdict::kTimeout
              ? 0
              : std::max(about.seconds / 2, result.run.exit.seconds - about.seconds);
      test.limit = about.limit + workshop_.config.timeout_factor * slowdown;
      test.usual_rss_kb = result.run.exit.max_rss_kb;
      if (test.bare_root) return Scatter(test, task.node, patches, reason::kUnstableTest);
    }
    const bool passed_late =
        passed && task.node != StateTree::kRoot && result.run.exit.seconds > about.limit;
    if (!result.trace.intact || result.doubtful || passed_late) {
      if (patches.size() > 1 || task.node == StateTree::kRoot)
        return Scatter(test, task.node, patches, reason::kCaptureFailed);
      return FallBack(patches);
    }
    workshop_.order.Note(test.index, passed ? 0 : patches.size(), result.run.exit.seconds);
    if (result.trace.trail && !result.trace.arrived)
      landmarks_.ReportTrail(test.index, *task.request.plan.leader, *result.trace.trail,
                             result.run);
    Conclude(test.index, patches, result.run);
  }

  void Conclude(size_t test, const std::vector<size_t>& patches, const TestRun& run) {
    const std::string name = Hasher().Add(salt_).Add(++run_count_).Finish().substr(0, 16);
    Leaf leaf{static_cast<uint32_t>(test)};
    for (const size_t patch : patches) {
      Member& member = members_[patch];
      if (!member.alive) continue;
      if (run.verdict != Verdict::kPlausible) {
        member.run = name;
        ledger_.Decide(patch, Retire(patch, {.verdict = run.verdict,
                                             .test = tests_[test].name,
                                             .message = run.message}));
        continue;
      }
      if (member.run.empty()) member.run = name;
      leaf.patches.push_back(shard_.patches[patch].id);
      if (--member.tests_left == 0) Accept(patch);
    }
    if (!leaf.patches.empty()) ledger_.reporter().AddLeaf(std::move(leaf));
  }

  Outcome Retire(size_t patch, Outcome outcome) {
    Member& member = members_[patch];
    member.alive = false;
    outcome.by = member.why_alone == nullptr ? Route::kTree : Route::kSchema;
    outcome.reason = member.why_alone == nullptr ? "" : member.why_alone;
    outcome.run = member.run;
    return outcome;
  }

  void Accept(size_t patch) {
    Outcome outcome = Retire(patch, {Verdict::kPlausible});
    const bool may_warn = std::ranges::any_of(candidates_.files(), [&](const auto& entry) {
      return entry.second.probe.strict && entry.second.optimized &&
             entry.second.patches.contains(patch);
    });
    if (may_warn) {
      unconfirmed_.emplace_back(patch, std::move(outcome));
    } else {
      ledger_.Decide(patch, std::move(outcome));
    }
  }

  // The run died or stuck inside a capture. The rest of the class runs again without that member.
  void Evict(const Task& task, Seat seat) {
    OpenTest& test = *task.test;
    const std::vector<size_t> patches = test.tree.node(task.node).patches;
    const auto culprit = std::ranges::find_if(patches, [&](size_t patch) {
      const std::vector<Seat>& seats = built_.schema.SeatsOf(patch);
      return !seats.empty() && seats[0].site == seat.site && seats[0].variant == seat.variant;
    });
    const bool captures = !task.request.plan.followers.empty() || task.request.plan.trails;
    if (culprit != patches.end() && captures) {
      Scatter(test, task.node, {*culprit}, reason::kCaptureFailed);
    } else if (!captures) {
      return FallBack(patches);
    } else if (seat.variant != 0 || !test.opaque_originals.insert(seat.site).second) {
      Scatter(test, task.node, patches, reason::kCaptureFailed);
    }
    test.tree.Revisit(task.node);
  }

  // Before the schema is blamed, the shortcuts are taken away.
  void DoubtRoot(OpenTest& test, const std::vector<size_t>& patches) {
    if (!test.bare_root) {
      test.bare_root = true;
      test.fork = false;
      return test.tree.Revisit(StateTree::kRoot);
    }
    FallBack(patches);
    for (size_t node = 0; node < test.tree.size(); ++node) FallBack(test.tree.node(node).patches);
  }

  void Scatter(OpenTest& test, size_t node, const std::vector<size_t>& patches,
               const char* reason) {
    std::vector<Departure> departures;
    for (const size_t patch : patches) {
      departures.push_back({patch});
      NoteAlone(patch, reason);
    }
    test.tree.Split(node, departures);
  }

  void NoteAlone(size_t patch, const char* reason) {
    if (members_[patch].why_alone == nullptr) members_[patch].why_alone = reason;
  }

  void FallBack(const std::vector<size_t>& patches) {
    for (const size_t patch : patches) {
      if (std::exchange(members_[patch].alive, false))
        ledger_.FallBack(patch, reason::kSchemaDiffers);
    }
  }

  const Workshop& workshop_;
  const std::vector<TestCase>& tests_;
  const BuiltSchema& built_;
  Candidates& candidates_;
  Ledger& ledger_;
  const Shard& shard_;
  const SiteMemory landmarks_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<bool> failed_ = false;
  std::vector<Member> members_;
  std::vector<size_t> order_;
  size_t next_test_ = 0;
  std::list<OpenTest> open_;
  Clock::time_point last_start_;
  const uint64_t salt_ = uint64_t{std::random_device()()} << 32 | std::random_device()();
  uint64_t run_count_ = 0;
  std::vector<std::pair<size_t, Outcome>> unconfirmed_;
};

// An optimizer's warning may depend on where the function is inlined, which no copy shows. So
// under -Werror a patch is called plausible only after its real text has compiled.
void ConfirmCompiles(const Workshop& workshop, Candidates& candidates, Slot& slot, size_t patch,
                     const Outcome& outcome) {
  Ledger& ledger = candidates.ledger();
  const std::vector<Edit>& edits = ledger.shard().patches[patch].edits;
  EnterPatched(workshop, slot, edits);
  ledger.reporter().Count({.builds = 1});
  for (const Edit& edit : edits) {
    for (const size_t unit : candidates.files().at(edit.path).units) {
      if (!RunCompiler(slot, workshop.baseline.code.units[unit].command,
                       {"-S", "-g0", "-o", "/dev/null"}, workshop.config)
               .ok()) {
        return ledger.FallBack(patch, reason::kWarningElsewhere);
      }
    }
  }
  ledger.Decide(patch, outcome);
}

}  // namespace

void RunSchedule(const Workshop& workshop, const BuiltSchema& built, Candidates& candidates) {
  Scheduler scheduler(workshop, built, candidates);
  workshop.pool.ForEach(workshop.pool.size(), [&](Slot& slot, size_t) { scheduler.Work(slot); });
  workshop.pool.ForEach(scheduler.unconfirmed().size(), [&](Slot& slot, size_t n) {
    ConfirmCompiles(workshop, candidates, slot, scheduler.unconfirmed()[n].first,
                    scheduler.unconfirmed()[n].second);
  });
}

}  // namespace patchsieve
