#include "coordinator/server.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/steady_timer.hpp>
#include <list>
#include <utility>

#include "coordinator/service.h"
#include "core/text.h"
#include "protocol/listener.h"

namespace patchsieve {
namespace {

namespace asio = boost::asio;
using namespace std::chrono_literals;

constexpr auto kTick = 50ms;
constexpr double kPullSeconds = 1, kWatchSeconds = 0.25, kReopenSeconds = 1;
// These keep one step short, also where a thousand workers ask for their first shard at once.
constexpr size_t kMostRequestsInCommit = 256, kMostPatchesInCommit = 8192;

// The coordinator's keys are kept with the store, so a backup takes the tickets along.
KeyPair ServerKeys(Database& database) {
  const std::string key = "server-keys";
  if (const auto stored = database.Get(key)) return {stored->substr(0, 40), stored->substr(40)};
  const KeyPair keys = KeyPair::Generate();
  database.Put(key, keys.public_key + keys.secret_key);
  return keys;
}

std::string Reachable(const std::string& address) {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return ReplaceAll(ReplaceAll(address, "//0.0.0.0:", std::string("//") + host.data() + ":"),
                    "//[::]:", std::string("//") + host.data() + ":");
}

}  // namespace

class Server::Impl {
 public:
  explicit Impl(ServerOptions options) : options_(std::move(options)) {
    fs::create_directories(options_.state / "store");
    fs::permissions(options_.state / "store", fs::perms::owner_all);
    database_.emplace(options_.state / "store");
    if (options_.listen.empty()) {
      listener_.emplace();
    } else {
      const KeyPair keys = ServerKeys(*database_);
      listener_.emplace(options_.listen, keys, AdmittedKeys());
      observer_ = {listener_->address(), keys.public_key, KeyPair::Generate()};
      const std::string address =
          options_.advertise.empty() ? Reachable(listener_->address()) : options_.advertise;
      ProvideTicket("worker", Role::kWorker, {address, keys.public_key});
      ProvideTicket("client", Role::kAdmin, {address, keys.public_key});
    }
    service_.emplace(*database_, options_.policy, Now(), observer_.keys.public_key);
    database_->Commit();
    listener_->Admit(AdmittedKeys());
    // Whoever sees a ticket's file may use it at once.
    for (const auto& [path, ticket] : unwritten_) WriteTicket(path, ticket);
  }

  std::string address() const { return listener_->address(); }

  const Ticket& observer() const { return observer_; }

  void Run(const std::stop_token& stop) {
    asio::io_context io(1);
    const std::stop_callback on_stop(stop, [&] { io.stop(); });
    asio::posix::stream_descriptor readable(io, dup(listener_->descriptor()));
    asio::steady_timer timer(io);
    bool awaits_socket = false;
    while (!stop.stop_requested()) {
      if (Step()) continue;
      if (!std::exchange(awaits_socket, true)) {
        readable.async_wait(asio::posix::descriptor_base::wait_read,
                            [&](auto) { awaits_socket = false; });
      }
      if (timer.expiry() < std::chrono::steady_clock::now()) {
        timer.expires_after(kTick);
        timer.async_wait([](auto) {});
      }
      io.run_one();
    }
  }

 private:
  struct Parked {
    Incoming incoming;
    double deadline;
  };

  struct Outgoing {
    std::string route;
    message::Reply reply;
  };

  std::set<std::string> AdmittedKeys() {
    std::set<std::string> keys;
    if (!observer_.address.empty()) keys.insert(observer_.keys.public_key);
    for (const TicketRecord& ticket : CampaignStore(*database_).AllTickets())
      keys.insert(ticket.public_key);
    return keys;
  }

  // Time in which the coordinator did not run must not end anyone's lease.
  double Now() {
    const auto now = std::chrono::steady_clock::now();
    return seconds_ += std::min(
               std::chrono::duration<double>(now - std::exchange(last_seen_, now)).count(), 1.0);
  }

  // A ticket's file keeps its keys, and follows the coordinator to a new address.
  void ProvideTicket(const std::string& name, Role role, Ticket ticket) {
    const fs::path path = options_.state / (name + ".ticket");
    if (fs::exists(path)) {
      const Ticket old = ReadTicket(path);
      ticket.keys = old.keys;
      if (old.server_key == ticket.server_key && old.address != ticket.address)
        WriteTicket(path, ticket);
      if (old.server_key == ticket.server_key) return;
    }
    ticket.keys = KeyPair::Generate();
    // After a restore from a backup, copies of the first tickets are still in use elsewhere.
    CampaignStore store(*database_);
    const bool taken = std::ranges::count(store.AllTickets(), name, &TicketRecord::name) > 0;
    store.PutTicket(
        {taken ? name + "-" + RandomName().substr(0, 6) : name, role, ticket.keys.public_key});
    database_->Commit();
    unwritten_.emplace_back(path, ticket);
  }

  // Handles what has come, commits once for all of it, and replies. True where anything had come
  // or gone, since the socket must then be asked again.
  bool Step() {
    std::vector<Incoming> arrived;
    while (arrived.size() < kMostRequestsInCommit) {
      std::optional<Incoming> incoming = listener_->Receive();
      if (!incoming) break;
      arrived.push_back(std::move(*incoming));
    }
    std::vector<Outgoing> replies;
    try {
      Handle(arrived, replies);
    } catch (const StoreError& error) {
      if (options_.policy.sole_worker) throw;
      // What is in memory may be ahead of the disk, so it is all read again, as after a restart.
      if (service_) options_.log(error.what());
      if (service_ || Now() >= reopen_at_) reopen_at_ = Now() + kReopenSeconds;
      service_.reset();
      database_.reset();
      trouble_ = error.what();
      replies.clear();
      for (Parked& each : std::exchange(parked_, {})) arrived.push_back(std::move(each.incoming));
      for (const Incoming& each : arrived) {
        replies.push_back({each.route, {each.request.id, message::Refusal{true, trouble_}}});
      }
    }
    for (const Outgoing& each : replies) listener_->Send(each.route, each.reply);
    return !arrived.empty() || !replies.empty();
  }

  void Handle(const std::vector<Incoming>& arrived, std::vector<Outgoing>& replies) {
    const double now = Now();
    if (!service_) {
      if (now < reopen_at_) throw StoreError(trouble_);
      database_.emplace(options_.state / "store");
      service_.emplace(*database_, options_.policy, now, observer_.keys.public_key);
      options_.log("the store can be written again");
    }
    service_->AllowPatches(kMostPatchesInCommit);
    bool tickets_changed = false;
    for (const Incoming& each : arrived) {
      const message::RequestBody& body = each.request.body;
      tickets_changed |= std::holds_alternative<message::IssueTicket>(body) ||
                         std::holds_alternative<message::RevokeTicket>(body);
      if (auto reply = service_->Handle(each.public_key, body, now)) {
        replies.push_back({each.route, {each.request.id, std::move(*reply)}});
      } else {
        parked_.push_back(
            {each,
             now + (std::holds_alternative<message::Pull>(body) ? kPullSeconds : kWatchSeconds)});
      }
    }
    if (now - last_tick_ > 0.1) service_->Tick(last_tick_ = now);
    AskAgain(now, replies);
    database_->Commit();
    if (tickets_changed) listener_->Admit(AdmittedKeys());
  }

  void AskAgain(double now, std::vector<Outgoing>& replies) {
    bool has_work = service_->HasWaitingWork(now);
    parked_.remove_if([&](const Parked& parked) {
      const auto& [route, key, request] = parked.incoming;
      const bool last_call = now >= parked.deadline,
                 is_pull = std::holds_alternative<message::Pull>(request.body);
      if (is_pull && !has_work && !last_call) return false;
      auto reply = service_->Handle(key, request.body, now, /*repeated=*/true, last_call);
      if (!reply) return false;
      has_work = has_work && service_->HasWaitingWork(now);
      replies.push_back({route, {request.id, std::move(*reply)}});
      return true;
    });
  }

  ServerOptions options_;
  std::optional<Database> database_;
  std::optional<Service> service_;
  std::optional<Listener> listener_;
  Ticket observer_;
  std::list<Parked> parked_;
  std::vector<std::pair<fs::path, Ticket>> unwritten_;
  std::chrono::steady_clock::time_point last_seen_ = std::chrono::steady_clock::now();
  double seconds_ = 0, last_tick_ = 0, reopen_at_ = 0;
  std::string trouble_;
};

Server::Server(ServerOptions options) : impl_(std::make_unique<Impl>(std::move(options))) {}
Server::~Server() = default;
std::string Server::address() const { return impl_->address(); }
Ticket Server::ObserverTicket() const { return impl_->observer(); }
void Server::Run(const std::stop_token& stop) { impl_->Run(stop); }

}  // namespace patchsieve
