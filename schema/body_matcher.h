// Compares a stretch of a file with the patched one, where only bodies of functions may differ.
#pragma once

#include <span>

#include "schema/file_patch.h"

namespace patchsieve {

// The patched file, lexed from an offset before which it is unchanged.
class PatchedText {
 public:
  PatchedText(const SourceFile& file, const Edit& edit, size_t begin, size_t old_end);
  PatchedText(const PatchedText&) = delete;
  PatchedText& operator=(const PatchedText&) = delete;

  // False where a comment or a string of the patch runs past the end.
  bool is_whole() const { return is_whole_; }
  const std::vector<Token>& tokens() const { return tokens_; }
  const std::string& text() const { return text_; }
  std::string Slice(size_t begin, size_t end) const { return text_.substr(begin, end - begin); }
  size_t LineAt(size_t offset) const;

  // The comments before this token, or before the end, where the edit may have changed them.
  std::string CommentsBefore(size_t token) const;

 private:
  const Edit& edit_;
  std::string text_;
  size_t begin_, end_, first_line_;
  std::vector<Token> tokens_;
  bool is_whole_;
};

struct TokenRange {
  size_t first = 0, end = 0;
};

struct Match {
  const char* refusal = nullptr;  // From core/reason.h.
  std::vector<FunctionChange> changes;
  std::string comments;  // Outside the bodies.
};

// A body that mentions one of the `renamed` words counts as changed.
Match MatchBodies(const SourceFile& file, TokenRange before, const PatchedText& patched,
                  TokenRange after, const PrivateNames& renamed = {});

// Comments in a directive do not count, nor does the space around its name.
bool IsSameToken(const Token& before, const Token& after);

}  // namespace patchsieve
