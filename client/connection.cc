#include "client/connection.h"

#include <fmt/format.h>

namespace patchsieve {
namespace {

constexpr double kOperatorPatience = 10;
constexpr uint64_t kLocalDiskBudget = uint64_t{5} << 30;

}  // namespace

Connection::Connection(const ConnectionOptions& options) {
  on_signal_.emplace(options.stop, [this] { stop_.request_stop(); });
  if (!options.ticket.empty()) {
    Connect(options.ticket, options);
    return;
  }
  const fs::path& state = options.state;
  if (!options.validates && !fs::exists(state / "store")) {
    throw InputError(
        fmt::format("{} holds no store; give --ticket, or the -C or --state of an earlier run",
                    state.string()));
  }
  try {
    server_.emplace(ServerOptions{.state = state, .policy = {.sole_worker = true}});
  } catch (const StoreBusy&) {
    if (options.validates || !fs::exists(state / "client.ticket")) throw;
    Connect(state / "client.ticket", options);
    return;
  }
  server_thread_ = Start([this](const std::stop_token& stop) { server_->Run(stop); });
  client_.emplace(Ticket{server_->address()});
  if (!options.validates) return;
  WorkerOptions worker = options.worker;
  worker.ticket = client_->ticket();
  worker.state = state / "worker";
  worker.disk_budget_bytes = kLocalDiskBudget;
  worker.hidden = {state / "store"};
  worker.is_local = worker.allow_sandbox_changes = true;
  worker_thread_ = Start([worker](const std::stop_token& stop) { RunWorker(worker, stop); });
}

Connection::Connection(const Ticket& ticket, const std::stop_token& stop) : client_(ticket) {
  on_signal_.emplace(stop, [this] { stop_.request_stop(); });
}

// The worker's last report needs the coordinator.
Connection::~Connection() { worker_thread_ = {}; }

void Connection::Connect(const fs::path& ticket, const ConnectionOptions& options) {
  if (options.validates) {
    client_.emplace(ReadTicket(ticket), [warn = options.warn](const std::string& trouble) {
      warn(trouble + "; still trying");
    });
  } else {
    client_.emplace(ReadTicket(ticket)).set_patience(kOperatorPatience);
  }
}

std::jthread Connection::Start(std::function<void(const std::stop_token&)> work) {
  return std::jthread([this, work = std::move(work)](const std::stop_token& stop) {
    try {
      work(stop);
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
      stop_.request_stop();
    }
  });
}

void Connection::RethrowFailure() {
  const std::lock_guard lock(mutex_);
  if (failure_) std::rethrow_exception(failure_);
}

void Connection::WindDown() {
  worker_thread_ = {};
  RethrowFailure();
  on_signal_.reset();
  const std::lock_guard lock(mutex_);
  stop_ = {};
}

}  // namespace patchsieve
