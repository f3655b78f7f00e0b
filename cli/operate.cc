// The services, and the commands that look after them.
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>

#include "cli/options.h"
#include "cli/terminal.h"
#include "client/connection.h"
#include "report/dashboard.h"
#include "worker/worker.h"

namespace patchsieve {
namespace {

// The first folder that no other worker has, since workers may share a home and a host.
std::pair<fs::path, Fd> ClaimWorkerFolder() {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  fs::create_directories(CacheFolder());
  for (int number = 0;; ++number) {
    const fs::path folder =
        fs::canonical(CacheFolder()) / fmt::format("worker-{}-{}", host.data(), number);
    Fd claim = OpenFile(folder.string() + ".claim", O_RDWR | O_CREAT);
    if (flock(claim.get(), LOCK_EX | LOCK_NB) == 0) return {folder, std::move(claim)};
    if (errno != EWOULDBLOCK) ThrowErrno(folder);
  }
}

int PrintDone(const Flags& flags, message::RequestBody request) {
  Connection connection(ToOperate(flags));
  if (std::holds_alternative<message::Collect>(request) ||
      std::holds_alternative<message::BackUp>(request)) {
    // These take as long as the store is large, so first see whether anyone answers.
    connection.Call<message::Tickets>(message::ListTickets{});
    connection.client().set_patience(0);
  }
  PrintLine(connection.Call<message::Done>(std::move(request)).message);
  return kExitOk;
}

}  // namespace

int Serve(const Flags& flags) {
  for (const std::string& address : {flags.listen, flags.advertise}) {
    if (!address.empty() && !address.starts_with("tcp://"))
      throw InputError(address + ": an address has the form tcp://HOST:PORT");
  }
  // Each worker has two connections.
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  const fs::path state = StateFolder(flags);
  Server server({state,
                 flags.listen,
                 flags.advertise,
                 {flags.lease_seconds, flags.share_after_seconds},
                 PrintLog});
  std::optional<HttpServer> http;
  if (!flags.http.empty()) {
    http.emplace(flags.http,
                 DashboardRoutes(server.ObserverTicket(), state / kTokenFile, flags.stop));
    PrintLog(fmt::format("the page is at {}; source code needs the token in {}", http->url(),
                         (state / kTokenFile).string()));
  }
  PrintLog(fmt::format("listening on {}; the tickets are in {}", server.address(), state.string()));
  server.Run(flags.stop);
  return kExitOk;
}

int Work(const Flags& flags) {
  WorkerOptions options = WorkerOptionsOf(flags);
  options.ticket = ReadTicket(flags.ticket);
  const auto [state, claim] =
      flags.state.empty() ? ClaimWorkerFolder() : std::pair(StateFolder(flags), Fd());
  options.state = state;
  options.disk_budget_bytes = static_cast<uint64_t>(flags.disk_budget_gb * (1 << 30));
  // On the coordinator's own machine, its store and its other tickets lie beside this one.
  const fs::path ticket = fs::canonical(flags.ticket);
  options.hidden = {ticket};
  for (const char* name : {"store", "client.ticket", "worker.ticket", kTokenFile}) {
    const fs::path path = ticket.parent_path() / name;
    if (path != ticket && fs::exists(path)) options.hidden.push_back(path);
  }
  options.allow_sandbox_changes = flags.allow_sandbox_changes;
  options.exit_when_idle = flags.exit_when_idle;
  options.log = PrintLog;
  RunWorker(options, flags.stop);
  return kExitOk;
}

int IssueTicket(const Flags& flags) {
  const fs::path path = flags.out.empty() ? flags.name + ".ticket" : flags.out;
  if (fs::exists(path)) throw InputError(path.string() + " exists");
  Connection connection(ToOperate(flags));
  Ticket ticket = connection.is_local() ? ReadTicket(StateFolder(flags) / "client.ticket")
                                        : connection.client().ticket();
  // The secret key never leaves this machine.
  ticket.keys = KeyPair::Generate();
  const Role role = flags.role == "worker"  ? Role::kWorker
                    : flags.role == "admin" ? Role::kAdmin
                                            : Role::kUser;
  WriteTicket(path, ticket);
  try {
    connection.Call<message::Done>(
        message::IssueTicket{{flags.name, role, ticket.keys.public_key}});
  } catch (...) {
    fs::remove(path);
    throw;
  }
  PrintLine("wrote " + path.string());
  return kExitOk;
}

int ListTickets(const Flags& flags) {
  Connection connection(ToOperate(flags));
  for (const TicketRecord& ticket :
       connection.Call<message::Tickets>(message::ListTickets{}).tickets) {
    PrintLine(fmt::format("{:<8}{}", NameOf(ticket.role), ticket.name));
  }
  return kExitOk;
}

int RevokeTicket(const Flags& flags) { return PrintDone(flags, message::RevokeTicket{flags.name}); }

int Cancel(const Flags& flags) { return PrintDone(flags, message::Cancel{flags.id}); }

int Collect(const Flags& flags) {
  return PrintDone(flags, message::Collect{static_cast<uint64_t>(flags.older_than_days * 86400),
                                           flags.verdicts});
}

int BackUp(const Flags& flags) {
  return PrintDone(flags, message::BackUp{fs::absolute(flags.out)});
}

}  // namespace patchsieve
