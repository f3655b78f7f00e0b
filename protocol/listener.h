// The coordinator's end of the transport.
#pragma once

#include <memory>
#include <optional>
#include <set>

#include "protocol/messages.h"
#include "protocol/ticket.h"

namespace patchsieve {

struct Incoming {
  std::string route;       // For the reply.
  std::string public_key;  // Proven by the handshake. Empty for a peer in this process.
  message::Request request;
};

class Listener {
 public:
  // For peers in this process only.
  Listener();
  // Over TCP, where every connection is encrypted and must hold an admitted key. One such
  // listener may exist at a time. Throws InputError where the address cannot be bound.
  Listener(const std::string& address, const KeyPair& keys, std::set<std::string> admitted);
  ~Listener();

  // With the real port, where 0 or * was asked for.
  std::string address() const;

  void Admit(std::set<std::string> public_keys);

  // Becomes readable when Receive may have something. It fires once, so Receive must be called
  // until it has nothing, and again after each Send.
  int descriptor() const;

  // Does not wait. A message that cannot be read is refused here, and skipped.
  std::optional<Incoming> Receive();

  void Send(const std::string& route, const message::Reply& reply);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace patchsieve
