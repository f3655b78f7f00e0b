#include "worker/worker.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <future>
#include <mutex>
#include <thread>

#include "worker/assignment_runner.h"

namespace patchsieve {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using message::Stage;

constexpr auto kReportEvery = 50ms, kHeartbeatEvery = 500ms;
constexpr double kFarewellSeconds = 3;

Fd LockState(const fs::path& state) {
  fs::create_directories(state);
  Fd lock = OpenFile(state / "lock", O_RDWR | O_CREAT);
  if (flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
    throw InputError(fmt::format("another worker is using {}; give this one a --state of its own",
                                 state.string()));
  }
  return lock;
}

std::string NameOf(const fs::path& state) {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  if (!fs::exists(state / "name")) ReplaceFile(state / "name", RandomName().substr(0, 6));
  return fmt::format("{}-{}", host.data(), ReadFile(state / "name"));
}

Machine ExamineOrRefuse(const WorkerOptions& options) {
  Machine machine = ExamineMachine(options.state / "scratch");
  if (machine.isolation == Isolation::kNone && options.require_sandbox) {
    throw std::runtime_error("--require-sandbox is given, but this machine offers " +
                             machine.shortfall);
  }
  if (!machine.shortfall.empty()) options.warn("this machine offers " + machine.shortfall);
  return machine;
}

void NoteEnd(std::future<BaselineSummary>& result, bool wants_baseline, message::Report& report) {
  const auto fail = [&](Failure failure, const std::exception& error) {
    report.stage = Stage::kFailed;
    report.failure = failure;
    report.problem = error.what();
  };
  try {
    BaselineSummary baseline = result.get();
    if (wants_baseline) report.baseline = std::move(baseline);
    report.stage = Stage::kFinished;
  } catch (const Interrupted&) {
    report.stage = Stage::kHandedBack;
  } catch (const InputError& error) {
    fail(Failure::kInput, error);
  } catch (const BaselineError& error) {
    fail(Failure::kBaseline, error);
  } catch (const std::exception& error) {
    fail(Failure::kOther, error);
  }
}

// Takes one assignment after another.
class Puller {
 public:
  Puller(const WorkerOptions& options, const Machine& machine, ProjectCache& cache,
         message::Pull pull, std::stop_token stop)
      : options_(options),
        stop_(std::move(stop)),
        cache_(cache),
        runner_(options, machine, cache, pull.thread),
        client_(
            options.ticket, pull.thread == 0 ? options.warn : [](auto&) {}),
        pull_(std::move(pull)) {}

  // Returns where there is nothing to do. `on_spare_slots` hears of an assignment that leaves some.
  message::Idle Run(const std::function<void()>& on_spare_slots) {
    while (!stop_.stop_requested()) {
      pull_.held = cache_.Held();
      const message::ReplyBody reply = client_.Exchange(pull_, stop_);
      if (const auto* idle = std::get_if<message::Idle>(&reply)) return *idle;
      const auto& assignment = std::get<message::Assignment>(reply);
      if (assignment.slots > 0) on_spare_slots();
      Serve(assignment);
    }
    return {};
  }

 private:
  // The work runs on another thread, while this one reports and so renews the lease.
  void Serve(const message::Assignment& assignment) {
    const bool wants_baseline = assignment.toolchain.empty();
    options_.log(fmt::format("campaign {}: {}", assignment.campaign,
                             wants_baseline
                                 ? "a baseline"
                                 : fmt::format("{} patches", assignment.shard.patches.size())));
    Reporter reporter;
    std::packaged_task<BaselineSummary(std::stop_token)> task(
        [&](const std::stop_token& stop) { return runner_.Run(assignment, reporter, stop); });
    std::future<BaselineSummary> result = task.get_future();
    std::jthread thread(std::move(task));
    const std::stop_callback pass_on(stop_, [&] { thread.request_stop(); });

    message::Report report{assignment.lease, 0, assignment.campaign, assignment.project};
    for (auto last_sent = Clock::now(); report.stage == Stage::kWorking;) {
      const bool ended = result.wait_for(kReportEvery) == std::future_status::ready;
      if (!ended && !reporter.HasNews() && Clock::now() - last_sent < kHeartbeatEvery) continue;
      if (ended) NoteEnd(result, wants_baseline, report);
      ++report.sequence;
      report.progress = reporter.Take();
      const message::Receipt receipt = Send(report);
      last_sent = Clock::now();
      reporter.Withdraw(receipt.withdrawn);
      if (!receipt.lease_holds) thread.request_stop();
    }
    if (report.stage == Stage::kFailed)
      options_.log(fmt::format("campaign {}: {}", assignment.campaign, report.problem));
  }

  // A worker that is leaving still delivers its results, but does not wait long.
  message::Receipt Send(const message::Report& report) {
    try {
      return client_.Call<message::Receipt>(report, stop_);
    } catch (const Interrupted&) {
      client_.set_patience(kFarewellSeconds);
      return client_.Call<message::Receipt>(report);
    }
  }

  const WorkerOptions& options_;
  std::stop_token stop_;
  ProjectCache& cache_;
  AssignmentRunner runner_;
  Client client_;
  message::Pull pull_;
};

// The first puller stays. Others come while small projects run side by side, and go when idle.
class Worker {
 public:
  Worker(const WorkerOptions& options, const std::stop_token& stop)
      : options_(options),
        lock_(LockState(options.state)),
        machine_(ExamineOrRefuse(options)),
        cache_(options.state, options.disk_budget_bytes),
        pull_{NameOf(options.state), RandomName(), static_cast<uint32_t>(options.slots)},
        on_stop_(stop, [this] { stop_.request_stop(); }),
        others_(machine_.isolation == Isolation::kNone ? 0 : options.slots - 1) {}

  void Run() {
    options_.log(fmt::format("worker {} has {} slots", pull_.worker, pull_.slots));
    Guard([this] {
      Puller first(options_, machine_, cache_, pull_, stop_.get_token());
      while (!stop_.stop_requested()) {
        if (!first.Run([this] { Start(1); }).work_remains && options_.exit_when_idle) return;
      }
    });
    stop_.request_stop();
    std::vector<std::future<void>> ending;
    {
      const std::lock_guard lock(mutex_);
      ending.swap(others_);
    }
    ending.clear();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  // Makes sure that this puller runs, if the worker has room for it.
  void Start(uint32_t thread) {
    const std::lock_guard lock(mutex_);
    if (stop_.stop_requested() || thread > others_.size()) return;
    std::future<void>& other = others_[thread - 1];
    if (other.valid() && other.wait_for(0s) != std::future_status::ready) return;
    other = std::async(std::launch::async, [this, thread] {
      Guard([&] {
        message::Pull pull = pull_;
        pull.thread = thread;
        Puller(options_, machine_, cache_, pull, stop_.get_token()).Run([&] { Start(thread + 1); });
      });
    });
  }

  // The first failure stops all pullers. After a stop, a lost coordinator is no failure: the lease
  // runs out by itself.
  void Guard(const std::function<void()>& work) {
    try {
      work();
    } catch (...) {
      if (stop_.request_stop()) failure_ = std::current_exception();
    }
  }

  const WorkerOptions& options_;
  Fd lock_;
  Machine machine_;
  ProjectCache cache_;
  const message::Pull pull_;
  std::stop_source stop_;
  std::stop_callback<std::function<void()>> on_stop_;
  std::exception_ptr failure_;
  std::mutex mutex_;
  std::vector<std::future<void>> others_;
};

}  // namespace

void RunWorker(const WorkerOptions& options, const std::stop_token& stop) {
  Worker(options, stop).Run();
}

}  // namespace patchsieve
