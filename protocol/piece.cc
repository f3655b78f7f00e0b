#include <zstd.h>

#include "core/error.h"
#include "protocol/messages.h"

namespace patchsieve {

message::Piece PackPiece(std::string_view content) {
  std::string packed(ZSTD_compressBound(content.size()), '\0');
  packed.resize(ZSTD_compress(packed.data(), packed.size(), content.data(), content.size(),
                              ZSTD_CLEVEL_DEFAULT));
  return {DigestOf(content), std::move(packed)};
}

std::string UnpackPiece(const message::Piece& piece) {
  const std::string& packed = piece.compressed;
  const auto size = ZSTD_getFrameContentSize(packed.data(), packed.size());
  if (size <= kPieceBytes) {
    std::string content(size, '\0');
    if (ZSTD_decompress(content.data(), size, packed.data(), packed.size()) == size &&
        DigestOf(content) == piece.digest) {
      return content;
    }
  }
  throw InputError("a piece of a file does not have the content that its name promises");
}

}  // namespace patchsieve
