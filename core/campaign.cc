#include "core/campaign.h"

#include <sodium.h>

#include <array>
#include <chrono>

namespace patchsieve {

std::string_view NameOf(CampaignState state) {
  return std::array{"open", "running", "finished", "cancelled"}.at(static_cast<size_t>(state));
}

std::string_view NameOf(Role role) {
  return std::array{"worker", "user", "admin"}.at(static_cast<size_t>(role));
}

int64_t MicrosecondsSince1970() {
  using namespace std::chrono;
  return duration_cast<microseconds>(system_clock::now().time_since_epoch()).count();
}

std::string RandomName() {
  std::string bytes(16, '\0');
  randombytes_buf(bytes.data(), bytes.size());
  return DigestOf(bytes);
}

}  // namespace patchsieve
