// Names for content: 128-bit BLAKE2b, as 32 hexadecimal digits.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/files.h"

namespace patchsieve {

using Digest = std::string;

Digest DigestOf(std::string_view bytes);

// Reads in pieces, so the file may be of any size.
Digest DigestOfFile(const fs::path& path);

// The digest of a sequence of fields. Where one field ends and the next begins is part of it.
class Hasher {
 public:
  Hasher& Add(std::string_view field);
  Hasher& Add(uint64_t number);
  Digest Finish() const { return DigestOf(fields_); }

 private:
  std::string fields_;
};

}  // namespace patchsieve
