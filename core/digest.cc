#include "core/digest.h"

#include <fcntl.h>
#include <sodium.h>
#include <unistd.h>

#include <array>
#include <stdexcept>

namespace patchsieve {
namespace {

constexpr size_t kDigestBytes = 16;

class Blake2 {
 public:
  Blake2() {
    static const bool ready = sodium_init() >= 0;
    if (!ready) throw std::runtime_error("libsodium cannot start");
    crypto_generichash_init(&state_, nullptr, 0, kDigestBytes);
  }

  void Add(const char* bytes, size_t size) {
    crypto_generichash_update(&state_, reinterpret_cast<const unsigned char*>(bytes), size);
  }

  Digest Finish() {
    std::array<unsigned char, kDigestBytes> sum{};
    crypto_generichash_final(&state_, sum.data(), sum.size());
    std::array<char, 2 * kDigestBytes + 1> hex{};
    return sodium_bin2hex(hex.data(), hex.size(), sum.data(), sum.size());
  }

 private:
  crypto_generichash_state state_{};
};

}  // namespace

Digest DigestOf(std::string_view bytes) {
  Blake2 hash;
  hash.Add(bytes.data(), bytes.size());
  return hash.Finish();
}

Digest DigestOfFile(const fs::path& path) {
  const Fd fd = OpenFile(path, O_RDONLY);
  Blake2 hash;
  std::array<char, 1 << 16> buffer;
  for (;;) {
    const ssize_t count = read(fd.get(), buffer.data(), buffer.size());
    if (count == 0) return hash.Finish();
    if (count > 0) hash.Add(buffer.data(), count);
    if (count < 0 && errno != EINTR) ThrowErrno(path.string());
  }
}

Hasher& Hasher::Add(std::string_view field) {
  Add(field.size());
  fields_ += field;
  return *this;
}

Hasher& Hasher::Add(uint64_t number) {
  fields_ += std::to_string(number) + ':';
  return *this;
}

}  // namespace patchsieve
