// The coordinator: a Service behind a Listener, with replies held back until they are durable.
#pragma once

#include <functional>
#include <memory>
#include <stop_token>

#include "coordinator/dispatcher.h"
#include "protocol/ticket.h"

namespace patchsieve {

struct ServerOptions {
  fs::path state;
  std::string listen;     // Empty for a coordinator that serves only this process.
  std::string advertise;  // The address in new tickets; by default made from `listen`.
  DispatchPolicy policy;
  std::function<void(const std::string&)> log = [](auto&) {};
};

class Server {
 public:
  // Opens the store, and listens. With an address, also writes worker.ticket and client.ticket
  // where they are missing.
  explicit Server(ServerOptions options);
  ~Server();

  std::string address() const;

  // With an address: a ticket that reads every campaign, changes nothing, and ends with this
  // server.
  Ticket ObserverTicket() const;

  // Serves until `stop` is requested. While the store cannot be written, peers are told to wait.
  void Run(const std::stop_token& stop);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace patchsieve
