#include "protocol/ticket.h"

#include <fmt/format.h>
#include <zmq.h>

#include <algorithm>
#include <array>
#include <map>

#include "core/error.h"
#include "core/text.h"

namespace patchsieve {
namespace {

constexpr std::string_view kFirstLine = "patchsieve ticket 1";

bool IsKey(const std::string& text) {
  std::array<uint8_t, 32> key{};
  return text.size() == 40 && zmq_z85_decode(key.data(), text.c_str()) != nullptr;
}

}  // namespace

KeyPair KeyPair::Generate() {
  std::array<char, 41> public_key{}, secret_key{};
  if (zmq_curve_keypair(public_key.data(), secret_key.data()) != 0)
    throw std::runtime_error("libzmq has no CURVE");
  return {public_key.data(), secret_key.data()};
}

Ticket ReadTicket(const fs::path& path) {
  std::string text;
  try {
    text = ReadFile(path);
  } catch (const std::system_error& error) {
    throw InputError(error.what());
  }
  std::map<std::string_view, std::string> fields;
  for (const std::string_view line : Split(text, '\n')) {
    const size_t space = std::min(line.find(' '), line.size());
    fields[line.substr(0, space)] = Trim(line.substr(space));
  }
  Ticket ticket{fields["address"], fields["server"], {fields["public"], fields["secret"]}};
  if (!text.starts_with(kFirstLine) || !ticket.address.starts_with("tcp://") ||
      !IsKey(ticket.server_key) || !IsKey(ticket.keys.public_key) ||
      !IsKey(ticket.keys.secret_key)) {
    throw InputError(fmt::format("{}: not a patchsieve ticket, or a damaged one", path.string()));
  }
  return ticket;
}

void WriteTicket(const fs::path& path, const Ticket& ticket) {
  WriteSecretFile(path, fmt::format("{}\naddress {}\nserver {}\npublic {}\nsecret {}\n", kFirstLine,
                                    ticket.address, ticket.server_key, ticket.keys.public_key,
                                    ticket.keys.secret_key));
}

}  // namespace patchsieve
