// A worker's or a client's connection to a coordinator.
#pragma once

#include <functional>
#include <memory>
#include <stop_token>

#include "core/error.h"
#include "protocol/messages.h"
#include "protocol/ticket.h"

namespace patchsieve {

// For one thread at a time.
class Client {
 public:
  // `on_wait` hears, once for each outage, why the coordinator does not answer.
  explicit Client(Ticket ticket, std::function<void(const std::string&)> on_wait = {});
  ~Client();

  // Repeats the request until it is answered, through restarts of the coordinator. Throws
  // InputError where it is refused for good, Interrupted once `stop` is requested, and
  // std::runtime_error after the patience has run out.
  message::ReplyBody Exchange(message::RequestBody body, const std::stop_token& stop = {});

  template <class Reply>
  Reply Call(message::RequestBody body, const std::stop_token& stop = {}) {
    message::ReplyBody reply = Exchange(std::move(body), stop);
    if (auto* wanted = std::get_if<Reply>(&reply)) return std::move(*wanted);
    throw std::runtime_error("the coordinator sent the wrong kind of reply");
  }

  // How long one exchange may take. 0, the default, is for ever.
  void set_patience(double seconds) { patience_ = seconds; }

  // Each piece's content, in order.
  void FetchPieces(std::vector<Digest> digests,
                   const std::function<void(const Digest&, std::string)>& take,
                   const std::stop_token& stop = {});

  const Ticket& ticket() const { return ticket_; }

 private:
  class Link;

  Ticket ticket_;
  std::function<void(const std::string&)> on_wait_;
  std::unique_ptr<Link> link_;
  uint64_t last_id_ = 0;
  double patience_ = 0;
};

}  // namespace patchsieve
