// Pairs the declarations of a file with those of its patched text.
#pragma once

#include <optional>

#include "schema/declarations.h"

namespace patchsieve {

struct DeclaredText {
  std::span<const Token> tokens;
  const std::vector<Declaration>& declarations;
};

// A declaration of the file, of the patched file, or of both.
struct DeclarationPair {
  const Declaration* before = nullptr;
  const Declaration* after = nullptr;
  bool is_same = false;  // In its tokens.
};

std::span<const Token> TokensOf(std::span<const Token> all, const Declaration& declaration);

// In the order of both. Nothing where too many differ.
std::optional<std::vector<DeclarationPair>> Align(const DeclaredText& before,
                                                  const DeclaredText& after);

}  // namespace patchsieve
