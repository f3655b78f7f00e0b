#include "protocol/client.h"

#include <fmt/format.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstring>
#include <thread>
#include <utility>
#include <zmq_addon.hpp>

#include "protocol/context.h"

namespace patchsieve {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

// One connection. A fresh one replaces it after any trouble, so that nothing stale is queued.
class Client::Link {
 public:
  enum class Happening : uint8_t { kNothing, kReply, kDropped, kDenied };

  explicit Link(const Ticket& ticket) {
    socket_.set(zmq::sockopt::linger, 0);
    events_.set(zmq::sockopt::linger, 0);
    if (!ticket.keys.secret_key.empty()) {
      socket_.set(zmq::sockopt::curve_serverkey, ticket.server_key);
      socket_.set(zmq::sockopt::curve_publickey, ticket.keys.public_key);
      socket_.set(zmq::sockopt::curve_secretkey, ticket.keys.secret_key);
      socket_.set(zmq::sockopt::ipv6, ticket.address.starts_with("tcp://["));
      const std::string monitor = "inproc://monitor-" + RandomName();
      zmq_socket_monitor(socket_.handle(), monitor.c_str(),
                         ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH);
      events_.connect(monitor);
    }
    try {
      socket_.connect(ticket.address);
    } catch (const zmq::error_t& error) {
      throw InputError(fmt::format("cannot connect to {}: {}", ticket.address, error.what()));
    }
  }

  ~Link() { zmq_socket_monitor(socket_.handle(), nullptr, 0); }

  void Send(const std::string& bytes) {
    RetryInterrupted([&] { return socket_.send(zmq::buffer(bytes), zmq::send_flags::dontwait); });
  }

  // Returns within half a second, and at once when `stop` is requested.
  Happening Wait(std::vector<zmq::message_t>& frames, const std::stop_token& stop) {
    const std::stop_callback wake(stop, [this] { eventfd_write(alarm_.get(), 1); });
    std::array<zmq::pollitem_t, 3> items{{{socket_.handle(), 0, ZMQ_POLLIN, 0},
                                          {events_.handle(), 0, ZMQ_POLLIN, 0},
                                          {nullptr, alarm_.get(), ZMQ_POLLIN, 0}}};
    RetryInterrupted([&] { return zmq::poll(items, 500ms); });
    eventfd_t rung = 0;
    if (items[2].revents != 0) eventfd_read(alarm_.get(), &rung);
    if (items[0].revents == 0 && items[1].revents == 0) return Happening::kNothing;
    const bool is_reply = items[0].revents != 0;
    frames.clear();
    RetryInterrupted([&] {
      return zmq::recv_multipart(is_reply ? socket_ : events_, std::back_inserter(frames));
    });
    if (is_reply) return Happening::kReply;
    uint16_t event = 0;
    std::memcpy(&event, frames.front().data(), sizeof event);
    return event == ZMQ_EVENT_DISCONNECTED ? Happening::kDropped : Happening::kDenied;
  }

 private:
  zmq::socket_t socket_{SharedContext(), zmq::socket_type::dealer};
  zmq::socket_t events_{SharedContext(), zmq::socket_type::pair};
  Fd alarm_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
};

Client::Client(Ticket ticket, std::function<void(const std::string&)> on_wait)
    : ticket_(std::move(ticket)), on_wait_(std::move(on_wait)) {}

Client::~Client() = default;

message::ReplyBody Client::Exchange(message::RequestBody body, const std::stop_token& stop) {
  const std::string bytes = Encode(message::Request{++last_id_, std::move(body)});
  if (bytes.size() > kMaxMessageBytes)
    throw InputError(fmt::format("a message is over the limit of {} MiB", kMaxMessageBytes >> 20));
  const auto started = Clock::now();
  std::string trouble = fmt::format("no answer from the coordinator at {}", ticket_.address);
  bool told_silence = false, told_refusal = false;
  // A repeat adds to the load of a coordinator that is merely busy, and a dead one drops the
  // connection, so the wait is long. It grows, so that a large message gets through in the end.
  for (auto wait = 8s + 1s * (bytes.size() >> 20);;
       wait = std::min<decltype(wait)>(wait + 1s, 300s)) {
    if (!link_) link_ = std::make_unique<Link>(ticket_);
    link_->Send(bytes);
    std::vector<zmq::message_t> frames;
    for (const auto sent = Clock::now(); Clock::now() - sent < wait;) {
      const Link::Happening happening = link_->Wait(frames, stop);
      if (happening == Link::Happening::kDenied) {
        throw InputError(
            fmt::format("the coordinator at {} does not accept this ticket", ticket_.address));
      }
      if (happening == Link::Happening::kReply) {
        message::Reply reply = DecodeReply(frames.back().to_string_view());
        if (reply.id != last_id_ && reply.id != 0) continue;
        const auto* refusal = std::get_if<message::Refusal>(&reply.body);
        if (refusal == nullptr) return std::move(reply.body);
        if (!refusal->temporary) throw InputError(refusal->message);
        trouble = refusal->message;
      }
      if (stop.stop_requested()) throw Interrupted();
      const std::chrono::duration<double> waited = Clock::now() - started;
      if (patience_ > 0 && waited.count() > patience_) throw std::runtime_error(trouble);
      const bool refused = happening == Link::Happening::kReply;
      if (on_wait_ &&
          (refused ? !std::exchange(told_refusal, true)
                   : waited > 5s && !told_refusal && !std::exchange(told_silence, true)))
        on_wait_(trouble);
      if (happening == Link::Happening::kNothing) continue;
      std::this_thread::sleep_for(200ms);
      break;
    }
    link_.reset();
  }
}

void Client::FetchPieces(std::vector<Digest> digests,
                         const std::function<void(const Digest&, std::string)>& take,
                         const std::stop_token& stop) {
  constexpr ptrdiff_t kMostAtOnce = 2000;
  for (auto next = digests.begin(); next != digests.end();) {
    const auto end = next + std::min(kMostAtOnce, digests.end() - next);
    for (const message::Piece& piece :
         Call<message::Pieces>(message::GetPieces{{next, end}}, stop).pieces) {
      if (next == end || piece.digest != *next++)
        throw std::runtime_error("the coordinator sent another piece than was asked for");
      take(piece.digest, UnpackPiece(piece));
    }
  }
}

}  // namespace patchsieve
