#include "worker/scheduler.h"

#include <algorithm>
#include <condition_variable>
#include <list>
#include <random>
#include <utility>

#include "core/reason.h"
#include "worker/postponements.h"
#include "worker/root_check.h"
#include "worker/site_memory.h"
#include "worker/verdict_tracker.h"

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
  bool matches_baseline = true;
  Clock::time_point start = Clock::now();
  Postponements::Deadline deadline;
};

// Which classes may start; each takes in those above it.
enum class Pick : uint8_t { kFresh, kPostponed, kRunningElsewhere };

class Scheduler {
 public:
  Scheduler(const PreparedProject& project, const SharedBuild& build, ShardOutcomes& outcomes)
      : project_(project),
        tests_(project.baseline.tests),
        build_(build),
        reporter_(outcomes.reporter()),
        shard_(outcomes.shard()),
        site_memory_(build.contents(), shard_.site_facts,
                     project.is_rebased ? nullptr : &reporter_),
        verdicts_(project, build, outcomes),
        running_(shard_.patches.size()),
        postponements_(tests_, shard_.patches.size(),
                       shard_.techniques.prioritize && !shard_.techniques.all_tests),
        order_(project.order.For(build.contents().files, shard_.techniques)) {}

  void Run() {
    InParallel(project_.pool.size(), [this](size_t) {
      // A slot is held only while there is work for it, since another lane may have some.
      while (SlotPool::Lease slot = project_.pool.TakeSpare([this] { return !over_; })) {
        std::unique_lock lock(mutex_);
        Work(*slot, lock);
        lock.unlock();
        slot.reset();
        if (over_) return;
        lock.lock();
        changed_.wait_for(lock, 10ms);
      }
    });
    verdicts_.ConfirmCompilations();
  }

 private:
  void Work(Slot& slot, std::unique_lock<std::mutex>& lock) {
    try {
      for (std::optional<Task> task; !over_ && !project_.pool.is_awaited() && (task = Next());) {
        Mark(*task, +1);
        lock.unlock();
        ClassRun result = build_.Run(slot, task->request);
        if (task->node == StateTree::kRoot && !result.failed_capture && !result.reads_build)
          task->matches_baseline = MatchesBaseline(project_, build_, slot, task->request, result);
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
    verdicts_.DropWithdrawn();
    open_.remove_if(
        [](const OpenTest& test) { return test.running == 0 && !test.tree.HasUnvisited(); });
    // A patch that hangs in one test may as well wait for that, while there is other work.
    if (auto task = Take(Pick::kFresh)) return task;
    const bool awaits_rejections = std::ranges::any_of(
        open_, [&](auto& test) { return !tests_[test.index].passes && test.running > 0; });
    if (awaits_rejections && Clock::now() - last_start_ < kPatience) return std::nullopt;
    while (next_test_ < order_.size()) {
      if (tests_[order_[next_test_]].passes) {
        if (auto task = Take(Pick::kPostponed)) return task;
      }
      if (Open(order_[next_test_++])) return Take(Pick::kFresh);
    }
    if (auto task = Take(Pick::kPostponed)) return task;
    return Take(Pick::kRunningElsewhere);
  }

  bool Open(size_t index) {
    std::vector<size_t> patches, unreached;
    for (const size_t patch : verdicts_.WaitingFor(index))
      (site_memory_.Misses(index, patch) || build_.Misses(index, patch) ? unreached : patches)
          .push_back(patch);
    const TestRun unpatched{tests_[index].passes        ? Verdict::kPlausible
                            : tests_[index].seconds > 0 ? Verdict::kFailed
                                                        : Verdict::kTimeout,
                            "it fails on the unpatched project, and does not reach the patch"};
    verdicts_.Conclude(index, unreached, unpatched, {});
    if (patches.empty()) return false;
    open_.push_back({index, StateTree(patches), 0, shard_.techniques.fork_server});
    open_.back().limit = tests_[index].limit + 3 * tests_[index].seconds;
    if (tests_[index].flaky)
      Scatter(open_.back(), StateTree::kRoot, patches, reason::kUnstableTest);
    return true;
  }

  std::optional<Task> Take(Pick pick) {
    const auto alive = [this](size_t patch) { return verdicts_.IsAlive(patch); };
    for (OpenTest& test : open_) {
      const auto busy = [&](size_t patch) {
        // A second try may be the patch's last, so a test that it has not met goes first.
        if (postponements_.Has(test.index, patch))
          return pick < Pick::kPostponed || running_[patch] > 0;
        return pick < Pick::kRunningElsewhere && running_[patch] > 0;
      };
      const std::optional<size_t> node = test.tree.TakeUnvisited(alive, busy);
      if (!node) continue;
      Task task{&test,
                *node,
                test.tree.node(*node).patches,
                {.test = test.index,
                 .opaque_originals = test.opaque_originals,
                 .seconds = test.limit,
                 .may_reuse_process = test.fork,
                 .usual_rss_kb = test.usual_rss_kb}};
      ClassRequest& request = task.request;
      if (*node != StateTree::kRoot) {
        request.leader = task.patches.front();
        request.followers.assign(task.patches.begin() + 1, task.patches.end());
        if (!verdicts_.IsAlone(*request.leader))
          request.known_leaves = site_memory_.LeavesOf(test.index, *request.leader);
        task.deadline = postponements_.DeadlineOf(
            test.index, *request.leader, test.limit,
            request.followers.empty() ? build_.contents().own_build_seconds : std::nullopt);
        request.still_wanted = [this, patches = task.patches, alive, end = task.deadline.at] {
          const std::lock_guard lock(mutex_);
          return Clock::now() < end && std::ranges::any_of(patches, alive);
        };
      } else if (!test.bare_root) {
        request.followers = task.patches;
      }
      if (!tests_[test.index].passes) last_start_ = Clock::now();
      return task;
    }
    return std::nullopt;
  }

  void Apply(const Task& task, ClassRun& result) {
    OpenTest& test = *task.test;
    const TestCase& about = tests_[test.index];
    std::vector<Departure> departures;
    for (const auto& [departure, why] : result.departures) {
      departures.push_back(departure);
      if (why != nullptr) verdicts_.NoteAlone(departure.patch, why);
    }
    for (const size_t patch : test.tree.Split(task.node, departures))
      verdicts_.NoteAlone(patch, reason::kUnstableTest);
    std::vector<size_t> patches = test.tree.node(task.node).patches;
    if (task.node != StateTree::kRoot || !patches.empty()) {
      reporter_.Count({.test_runs = 1,
                       .forked_runs = result.run.exit.forked ? 1U : 0U,
                       .stopped_runs = result.stopped ? 1U : 0U});
    }
    if (result.reads_build) return GiveUp(test);
    if (result.run.verdict == Verdict::kSkipped && Clock::now() >= task.deadline.at) {
      if (task.deadline.is_last) return verdicts_.FallBack(patches);
      postponements_.Add(test.index, patches,
                         std::chrono::duration<double>(Clock::now() - task.start).count());
      return test.tree.Revisit(task.node);
    }
    if (result.failed_capture) return Evict(task, *result.failed_capture);
    if (result.run.verdict == Verdict::kSkipped) return test.tree.Revisit(task.node);
    const bool passed = result.run.verdict == Verdict::kPlausible;
    if (task.node == StateTree::kRoot) {
      if (!task.matches_baseline) return DoubtRoot(test);
      if (result.intact && !about.flaky) site_memory_.ReportReach(test.index, result.reached);
      // The original's time here is an upper bound, since it includes the captures.
      const double slowdown =
          result.run.verdict == Verdict::kTimeout
              ? 0
              : std::max(about.seconds / 2, result.run.exit.seconds - about.seconds);
      test.limit = about.limit + project_.config.timeout_factor * slowdown;
      test.usual_rss_kb = result.run.exit.max_rss_kb;
      if (test.bare_root) return Scatter(test, task.node, patches, reason::kUnstableTest);
      std::erase_if(patches, [&](size_t patch) {
        return !build_.contents().patches.at(patch).has_own_files;
      });
      if (!patches.empty()) Scatter(test, task.node, patches, reason::kNewFile);
      patches = test.tree.node(task.node).patches;
    }
    const bool passed_late =
        passed && task.node != StateTree::kRoot && result.run.exit.seconds > about.limit;
    if (result.needs_own_build) return verdicts_.FallBack(patches);
    if (!result.intact || result.doubtful || passed_late) {
      if (patches.size() > 1 || task.node == StateTree::kRoot)
        return Scatter(test, task.node, patches, reason::kCaptureFailed);
      return result.intact ? verdicts_.Doubt(patches) : verdicts_.FallBack(patches);
    }
    project_.order.Note(test.index, passed ? 0 : patches.size(), result.run.exit.seconds);
    if (result.trace && !result.stopped)
      site_memory_.ReportLeaf(test.index, *task.request.leader, *result.trace, result.run);
    verdicts_.Conclude(test.index, patches, result.run, test.tree.WayTo(task.node, salt_));
  }

  // The run died or stuck inside a capture. The rest of the class runs again without that member.
  void Evict(const Task& task, const FailedCapture& failed) {
    OpenTest& test = *task.test;
    const std::vector<size_t> patches = test.tree.node(task.node).patches;
    const auto culprit = std::ranges::find(patches, failed.patch.value_or(SIZE_MAX));
    const bool captures = !task.request.followers.empty() || task.request.known_leaves;
    if (culprit != patches.end() && captures) {
      Scatter(test, task.node, {*culprit}, reason::kCaptureFailed);
    } else if (!captures) {
      return verdicts_.FallBack(patches);
    } else if (failed.patch || !test.opaque_originals.insert(failed.site).second) {
      Scatter(test, task.node, patches, reason::kCaptureFailed);
    }
    test.tree.Revisit(task.node);
  }

  // Before the schema is blamed, the shortcuts are taken away.
  void DoubtRoot(OpenTest& test) {
    if (!test.bare_root) {
      test.bare_root = true;
      test.fork = false;
      return test.tree.Revisit(StateTree::kRoot);
    }
    GiveUp(test);
  }

  void GiveUp(const OpenTest& test) {
    for (size_t node = 0; node < test.tree.size(); ++node)
      verdicts_.FallBack(test.tree.node(node).patches);
  }

  void Scatter(OpenTest& test, size_t node, const std::vector<size_t>& patches,
               const char* reason) {
    std::vector<Departure> departures;
    for (const size_t patch : patches) {
      departures.push_back({patch});
      verdicts_.NoteAlone(patch, reason);
    }
    test.tree.Split(node, departures);
  }

  const PreparedProject& project_;
  const std::vector<TestCase>& tests_;
  const SharedBuild& build_;
  Reporter& reporter_;
  const Shard& shard_;
  const SiteMemory site_memory_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<bool> over_ = false;
  VerdictTracker verdicts_;
  std::vector<int> running_;  // Runs under way, for each patch.
  Postponements postponements_;
  std::vector<size_t> order_;
  size_t next_test_ = 0;
  std::list<OpenTest> open_;
  Clock::time_point last_start_;  // Of a run in a test that fails unpatched.
  const uint64_t salt_ = uint64_t{std::random_device()()} << 32 | std::random_device()();
};

}  // namespace

void RunSchedule(const PreparedProject& project, const SharedBuild& build,
                 ShardOutcomes& outcomes) {
  Scheduler(project, build, outcomes).Run();
}

}  // namespace patchsieve
