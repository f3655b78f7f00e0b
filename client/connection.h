// A command's way to a coordinator: a remote one, or one in this process.
#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <thread>

#include "cli/commands.h"
#include "coordinator/server.h"
#include "protocol/client.h"

namespace patchsieve {

class Connection {
 public:
  enum class Purpose : uint8_t {
    kOperate,   // Without a ticket, on the state folder, which a `serve` may be holding.
    kValidate,  // Without a ticket, with a worker in this process too.
  };

  Connection(const Flags& flags, Purpose purpose);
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
  void Connect(const fs::path& ticket, Purpose purpose);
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

// The project's folder as an absolute path without links. Throws InputError where it is none.
fs::path ProjectRoot(const std::string& folder);

// --state, or else a folder of the project's own under the user's cache.
fs::path StateFolder(const Flags& flags);
fs::path CacheFolder();

size_t SlotCount(const Flags& flags);

}  // namespace patchsieve
