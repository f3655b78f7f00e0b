#include "client/connection.h"

#include <fmt/format.h>
#include <sched.h>

#include "cli/terminal.h"
#include "worker/worker.h"

namespace patchsieve {
namespace {

constexpr double kOperatorPatience = 10;
constexpr uint64_t kLocalDiskBudget = uint64_t{5} << 30;

}  // namespace

fs::path ProjectRoot(const std::string& folder) {
  if (!fs::is_directory(folder)) throw InputError(folder + ": no such folder");
  return fs::canonical(folder);
}

fs::path CacheFolder() {
  const char* cache = std::getenv("XDG_CACHE_HOME");
  const char* home = std::getenv("HOME");
  if (cache != nullptr && *cache == '/') return fs::path(cache) / "patchsieve";
  if (home == nullptr) throw InputError("neither XDG_CACHE_HOME nor HOME is set; give --state");
  return fs::path(home) / ".cache/patchsieve";
}

fs::path StateFolder(const Flags& flags) {
  if (!flags.state.empty()) {
    const fs::path state = fs::weakly_canonical(fs::absolute(flags.state));
    return state.has_filename() ? state : state.parent_path();
  }
  const fs::path root = ProjectRoot(flags.project);
  return fs::weakly_canonical(CacheFolder() / ("project-" + DigestOf(root.string()).substr(0, 12)));
}

size_t SlotCount(const Flags& flags) {
  cpu_set_t cores;
  if (flags.jobs > 0) return flags.jobs;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores)
                                                         : std::thread::hardware_concurrency();
}

Connection::Connection(const Flags& flags, Purpose purpose) {
  on_signal_.emplace(flags.stop, [this] { stop_.request_stop(); });
  if (!flags.ticket.empty()) {
    Connect(flags.ticket, purpose);
    return;
  }
  const fs::path state = StateFolder(flags);
  if (purpose == Purpose::kOperate && !fs::exists(state / "store")) {
    throw InputError(
        fmt::format("{} holds no store; give --ticket, or the -C or --state of an earlier run",
                    state.string()));
  }
  try {
    server_.emplace(ServerOptions{.state = state, .policy = {.sole_worker = true}});
  } catch (const StoreBusy&) {
    if (purpose != Purpose::kOperate || !fs::exists(state / "client.ticket")) throw;
    Connect(state / "client.ticket", purpose);
    return;
  }
  server_thread_ = Start([this](const std::stop_token& stop) { server_->Run(stop); });
  client_.emplace(Ticket{server_->address()});
  if (purpose == Purpose::kOperate) return;
  WorkerOptions worker{
      client_->ticket(), state / "worker", SlotCount(flags), kLocalDiskBudget, {state / "store"}};
  worker.is_local = worker.allow_sandbox_changes = true;
  worker.require_sandbox = flags.require_sandbox;
  worker.warn = Warn;
  worker_thread_ = Start([worker](const std::stop_token& stop) { RunWorker(worker, stop); });
}

Connection::Connection(const Ticket& ticket, const std::stop_token& stop) : client_(ticket) {
  on_signal_.emplace(stop, [this] { stop_.request_stop(); });
}

// The worker's last report needs the coordinator.
Connection::~Connection() { worker_thread_ = {}; }

void Connection::Connect(const fs::path& ticket, Purpose purpose) {
  if (purpose == Purpose::kValidate) {
    client_.emplace(ReadTicket(ticket),
                    [](const std::string& trouble) { Warn(trouble + "; still trying"); });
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
