// Messages to and from the Java helper, whose Wire.java is the other end. Numbers have four bytes
// with the highest first, and each text or list has its size before it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sandbox/slot.h"

namespace patchsieve {

class WireWriter {
 public:
  WireWriter& Number(size_t number) {
    for (int shift = 24; shift >= 0; shift -= 8) bytes_ += static_cast<char>(number >> shift);
    return *this;
  }

  WireWriter& Flag(bool flag) { return Number(flag ? 1 : 0); }

  WireWriter& Text(std::string_view text) {
    Number(text.size()).bytes_ += text;
    return *this;
  }

  WireWriter& Texts(const std::vector<std::string>& texts) {
    Number(texts.size());
    for (const std::string& text : texts) Text(text);
    return *this;
  }

  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
};

// Throws MachineError where the message is cut short.
class WireReader {
 public:
  explicit WireReader(std::string_view bytes) : rest_(bytes) {}

  uint32_t Number() {
    uint32_t number = 0;
    for (const unsigned char byte : Take(4)) number = number << 8 | byte;
    return number;
  }

  bool Flag() { return Number() != 0; }
  std::string Text() { return std::string(Take(Number())); }

 private:
  std::string_view Take(size_t size) {
    if (size > rest_.size()) throw MachineError("the Java helper's message is cut short");
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  std::string_view rest_;
};

}  // namespace patchsieve
