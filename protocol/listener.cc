#include "protocol/listener.h"

#include <fmt/format.h>

#include <array>
#include <mutex>
#include <thread>
#include <zmq_addon.hpp>

#include "core/error.h"
#include "protocol/context.h"

namespace patchsieve {
namespace {

using namespace std::chrono_literals;

// Answers libzmq's question whether a key may connect (ZeroMQ RFC 27).
class Doorkeeper {
 public:
  Doorkeeper() {
    socket_.set(zmq::sockopt::linger, 0);
    socket_.set(zmq::sockopt::rcvtimeo, 100);
    socket_.bind("inproc://zeromq.zap.01");
    thread_ = std::jthread([this](const std::stop_token& stop) {
      while (!stop.stop_requested()) Answer();
    });
  }

  void Admit(std::set<std::string> keys) {
    const std::lock_guard lock(mutex_);
    keys_ = std::move(keys);
  }

 private:
  void Answer() {
    std::vector<zmq::message_t> question;
    if (!RetryInterrupted(
            [&] { return zmq::recv_multipart(socket_, std::back_inserter(question)); }))
      return;
    std::array<char, 41> key{};
    if (question.size() == 7 && question[6].size() == 32)
      zmq_z85_encode(key.data(), question[6].data<uint8_t>(), 32);
    const std::lock_guard lock(mutex_);
    const std::string status = keys_.contains(key.data()) ? "200" : "400";
    std::vector<zmq::message_t> answer;
    for (const std::string& frame : {std::string("1.0"), question.at(1).to_string(), status,
                                     std::string(), std::string(key.data()), std::string()}) {
      answer.emplace_back(frame);
    }
    RetryInterrupted([&] { return zmq::send_multipart(socket_, answer); });
  }

  zmq::socket_t socket_{SharedContext(), zmq::socket_type::rep};
  std::mutex mutex_;
  std::set<std::string> keys_;
  std::jthread thread_;
};

}  // namespace

class Listener::Impl {
 public:
  std::optional<Doorkeeper> doorkeeper;
  zmq::socket_t socket{SharedContext(), zmq::socket_type::router};
};

Listener::Listener() : impl_(std::make_unique<Impl>()) {
  impl_->socket.set(zmq::sockopt::linger, 0);
  impl_->socket.bind("inproc://coordinator-" + RandomName());
}

Listener::Listener(const std::string& address, const KeyPair& keys, std::set<std::string> admitted)
    : impl_(std::make_unique<Impl>()) {
  impl_->doorkeeper.emplace().Admit(std::move(admitted));
  zmq::socket_t& socket = impl_->socket;
  socket.set(zmq::sockopt::linger, 0);
  socket.set(zmq::sockopt::curve_server, true);
  socket.set(zmq::sockopt::curve_secretkey, keys.secret_key);
  socket.set(zmq::sockopt::zap_domain, "patchsieve");
  socket.set(zmq::sockopt::maxmsgsize, static_cast<int64_t>(kMaxMessageBytes + 1024));
  // A peer has one request at a time, so a long queue could only fill memory.
  socket.set(zmq::sockopt::rcvhwm, 4);
  socket.set(zmq::sockopt::sndhwm, 16);
  socket.set(zmq::sockopt::backlog, 4096);
  socket.set(zmq::sockopt::tcp_keepalive, 1);
  socket.set(zmq::sockopt::ipv6, address.starts_with("tcp://["));
  try {
    socket.bind(address);
  } catch (const zmq::error_t& error) {
    throw InputError(fmt::format("cannot listen on {}: {}", address, error.what()));
  }
}

Listener::~Listener() = default;

std::string Listener::address() const { return impl_->socket.get(zmq::sockopt::last_endpoint); }

void Listener::Admit(std::set<std::string> public_keys) {
  if (impl_->doorkeeper) impl_->doorkeeper->Admit(std::move(public_keys));
}

int Listener::descriptor() const { return impl_->socket.get(zmq::sockopt::fd); }

std::optional<Incoming> Listener::Receive() {
  for (;;) {
    // Asking for the events is what arms the descriptor again.
    if ((RetryInterrupted([&] { return impl_->socket.get(zmq::sockopt::events); }) & ZMQ_POLLIN) ==
        0)
      return std::nullopt;
    std::vector<zmq::message_t> frames;
    RetryInterrupted([&] {
      return zmq::recv_multipart(impl_->socket, std::back_inserter(frames),
                                 zmq::recv_flags::dontwait);
    });
    if (frames.size() < 2) continue;
    const char* key = impl_->doorkeeper ? zmq_msg_gets(frames[1].handle(), "User-Id") : "";
    if (key == nullptr || (impl_->doorkeeper && *key == 0)) continue;
    try {
      return Incoming{frames[0].to_string(), key, DecodeRequest(frames[1].to_string_view())};
    } catch (const InputError& error) {
      Send(frames[0].to_string(), {0, message::Refusal{false, error.what()}});
    }
  }
}

void Listener::Send(const std::string& route, const message::Reply& reply) {
  std::array frames = {zmq::message_t(route), zmq::message_t(Encode(reply))};
  RetryInterrupted(
      [&] { return zmq::send_multipart(impl_->socket, frames, zmq::send_flags::dontwait); });
}

}  // namespace patchsieve
