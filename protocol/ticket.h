// CURVE keys, and the file that lets its holder reach one coordinator.
#pragma once

#include <string>

#include "core/files.h"

namespace patchsieve {

// In ZeroMQ's Z85 form.
struct KeyPair {
  std::string public_key, secret_key;

  static KeyPair Generate();
};

struct Ticket {
  std::string address;
  std::string server_key;
  KeyPair keys;  // Empty only for a coordinator in this process.
};

// Throws InputError.
Ticket ReadTicket(const fs::path& path);

// With mode 0600, and durably.
void WriteTicket(const fs::path& path, const Ticket& ticket);

}  // namespace patchsieve
