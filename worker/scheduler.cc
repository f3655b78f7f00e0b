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
#include "worker/roster.h"
#include "worker/site_memory.h"

namespace patchsieve {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// An idle slot waits this long for a failing test to reject patches, before it starts the next.
constexpr auto kPatience = 100ms;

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
        reporter_(candidates.ledger().reporter()),
        shard_(candidates.ledger().shard()),
        landmarks_(built.schema, shard_.landmarks, reporter_),
        roster_(workshop, candidates),
        running_(shard_.patches.size()) {
    std::set<std::string> files;
    for (const auto& [path, file] : candidates.files()) files.insert(path);
    order_ = workshop.order.For(files, shard_.techniques);
  }

  void Run() {
    InParallel(workshop_.pool.size(), [this](size_t) {
      // A slot is held only while there is work for it, since another lane may have some.
      while (SlotPool::Lease slot = workshop_.pool.TakeSpare([this] { return !over_; })) {
        std::unique_lock lock(mutex_);
        Work(*slot, lock);
        lock.unlock();
        slot.reset();
        if (over_) return;
        lock.lock();
        changed_.wait_for(lock, 10ms);
      }
    });
    roster_.ConfirmCompilations();
  }

 private:
  void Work(Slot& slot, std::unique_lock<std::mutex>& lock) {
    try {
      for (std::optional<Task> task; !over_ && !workshop_.pool.is_awaited() && (task = Next());) {
        Mark(*task, +1);
        lock.unlock();
        ClassRun result = Execute(slot, *task);
        lock.lock();
        Mark(*task, -1);
        Apply(*task, result);
        changed_.notify_all();
      }
    } catch (...) {
      over_ = true;
      throw;
    }
    if (open_.empty() && next_test_ == order_.size()) over_ = true;
  }

  void Mark(const Task& task, int step) {
    task.test->running += step;
    if (task.node == StateTree::kRoot) return;
    for (const size_t patch : task.patches) running_[patch] += step;
  }

  std::optional<Task> Next() {
    roster_.DropWithdrawn();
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
    for (const size_t patch : roster_.WaitingFor(index))
      (landmarks_.Misses(index, patch) ? unreached : patches).push_back(patch);
    const TestRun unpatched{tests_[index].passes        ? Verdict::kPlausible
                            : tests_[index].seconds > 0 ? Verdict::kFailed
                                                        : Verdict::kTimeout,
                            "it fails on the unpatched project, and does not reach the patch"};
    roster_.Conclude(index, unreached, unpatched, {});
    if (patches.empty()) return false;
    open_.push_back({index, StateTree(patches), 0, shard_.techniques.fork_server});
    open_.back().limit = tests_[index].limit + 3 * tests_[index].seconds;
    if (tests_[index].flaky)
      Scatter(open_.back(), StateTree::kRoot, patches, reason::kUnstableTest);
    return true;
  }

  std::optional<Task> Take(bool share_patches) {
    const auto alive = [this](size_t patch) { return roster_.IsAlive(patch); };
    const auto busy = [&](size_t patch) { return !share_patches && running_[patch] > 0; };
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
        if (!roster_.IsAlone(*plan.leader))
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
      ClassRequest roomy{task.request.test, {task.request.plan.leader}, task.request.seconds};
      roomy.plan.deep_stack_mb = std::max<uint32_t>(16 * stack.rlim_cur >> 20, 1);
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
      if (why == kPsRecursed) roster_.NoteAlone(departure.patch, reason::kCaptureFailed);
      if (why == kPsTooCostly) roster_.NoteAlone(departure.patch, reason::kCaptureCost);
      if (why == kPsConcurrent) roster_.NoteAlone(departure.patch, reason::kConcurrency);
    }
    for (const size_t patch : test.tree.Split(task.node, departures))
      roster_.NoteAlone(patch, reason::kUnstableTest);
    const std::vector<size_t> patches = test.tree.node(task.node).patches;
    if (task.node != StateTree::kRoot || !patches.empty()) {
      reporter_.Count({.test_runs = 1,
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
      return roster_.FallBack(patches);
    }
    workshop_.order.Note(test.index, passed ? 0 : patches.size(), result.run.exit.seconds);
    if (result.trace.trail && !result.trace.arrived)
      landmarks_.ReportTrail(test.index, *task.request.plan.leader, *result.trace.trail,
                             result.run);
    roster_.Conclude(test.index, patches, result.run, test.tree.WayTo(task.node, salt_));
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
      return roster_.FallBack(patches);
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
    roster_.FallBack(patches);
    for (size_t node = 0; node < test.tree.size(); ++node)
      roster_.FallBack(test.tree.node(node).patches);
  }

  void Scatter(OpenTest& test, size_t node, const std::vector<size_t>& patches,
               const char* reason) {
    std::vector<Departure> departures;
    for (const size_t patch : patches) {
      departures.push_back({patch});
      roster_.NoteAlone(patch, reason);
    }
    test.tree.Split(node, departures);
  }

  const Workshop& workshop_;
  const std::vector<TestCase>& tests_;
  const BuiltSchema& built_;
  Reporter& reporter_;
  const Shard& shard_;
  const SiteMemory landmarks_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<bool> over_ = false;
  Roster roster_;
  std::vector<int> running_;  // Runs under way, for each patch.
  std::vector<size_t> order_;
  size_t next_test_ = 0;
  std::list<OpenTest> open_;
  Clock::time_point last_start_;
  const uint64_t salt_ = uint64_t{std::random_device()()} << 32 | std::random_device()();
};

}  // namespace

void RunSchedule(const Workshop& workshop, const BuiltSchema& built, Candidates& candidates) {
  Scheduler(workshop, built, candidates).Run();
}

}  // namespace patchsieve
