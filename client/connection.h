// A command's way to a coordinator: a remote one, or one in this process.
#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <thread>

#include "coordinator/server.h"
#include "protocol/client.h"
#include "worker/worker.h"

namespace patchsieve {

struct ConnectionOptions {
  fs::path ticket;  // Empty for the coordinator of `state`, which a `serve` may be holding.
  fs::path state;
  // It then waits for a remote coordinator however long, and gives its own one a worker.
  bool validates = false;
  WorkerOptions worker;  // Its ticket and its folders are filled in.
  std::stop_token stop;
  std::function<void(const std::string&)> warn = [](auto&) {};
};

class Connection {
 public:
  explicit Connection(const ConnectionOptions& options);
  Connection(const Ticket& ticket, const std::stop_token& stop);
  ~Connection();

  // As Client::Call. Also throws what ended this process's own coordinator or worker.
  template <class Reply>
  Reply Call(message::RequestBody body) {
    try {
      return client_->Call<Reply>(std::move(body), stop_.get_token());
    } catch (const Interrupted&) {
      RethrowFailure();
      throw;
    }
  }

  // After an interruption: lets the own worker deliver what it has, and allows calls again.
  void WindDown();

  bool is_local() const { return server_.has_value(); }
  Client& client() { return *client_; }

 private:
  void Connect(const fs::path& ticket, const ConnectionOptions& options);
  std::jthread Start(std::function<void(const std::stop_token&)> work);
  void RethrowFailure();

  std::stop_source stop_;
  std::optional<std::stop_callback<std::function<void()>>> on_signal_;
  std::mutex mutex_;
  std::exception_ptr failure_;
  std::optional<Server> server_;
  std::jthread server_thread_, worker_thread_;
  std::optional<Client> client_;
};

}  // namespace patchsieve
