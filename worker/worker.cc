#include "worker/worker.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <future>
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

class Worker {
 public:
  Worker(const WorkerOptions& options, std::stop_token stop)
      : options_(options),
        stop_(std::move(stop)),
        lock_(LockState(options.state)),
        runner_(options, ExamineOrRefuse(options)),
        client_(options.ticket, options.warn),
        pull_{NameOf(options.state), RandomName(), static_cast<uint32_t>(options.slots)} {}

  void Run() {
    options_.log(fmt::format("worker {} has {} slots", pull_.worker, pull_.slots));
    while (!stop_.stop_requested()) {
      pull_.held = runner_.Held();
      const message::ReplyBody reply = client_.Exchange(pull_, stop_);
      if (const auto* assignment = std::get_if<message::Assignment>(&reply)) Serve(*assignment);
      const auto* idle = std::get_if<message::Idle>(&reply);
      if (idle != nullptr && !idle->work_remains && options_.exit_when_idle) return;
    }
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
  Fd lock_;
  AssignmentRunner runner_;
  Client client_;
  message::Pull pull_;
};

}  // namespace

void RunWorker(const WorkerOptions& options, const std::stop_token& stop) {
  try {
    Worker(options, stop).Run();
  } catch (const std::runtime_error&) {
    // Once it is told to stop, a lost coordinator is no failure: the lease runs out by itself.
    if (!stop.stop_requested()) throw;
  }
}

}  // namespace patchsieve
