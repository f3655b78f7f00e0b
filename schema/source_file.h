// An unpatched file with its tokens and functions, and the means to add text to it.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "instrument/analysis.h"
#include "instrument/lexer.h"
#include "schema/declarations.h"
#include "schema/resolved_branches.h"

namespace patchsieve {

class SourceFile {
 public:
  // Whether nothing outside the file can know a name with external linkage.
  using IsUnshared = std::function<bool(std::string_view)>;
  // Whether a word is a macro that may make a string of an argument.
  using IsQuoting = std::function<bool(std::string_view)>;

  // `functions` may repeat, as when several translation units report them. `linked` are the offsets
  // of names with external linkage, which a macro can give or keep where the text shows none.
  SourceFile(
      std::string path, std::string text, std::vector<Function> functions, bool is_cxx = false,
      const ResolvedBranches::IsCertain& is_certain = [](const Token&) { return true; },
      IsUnshared is_unshared = [](std::string_view) { return false; },
      IsQuoting is_quoting = [](std::string_view) { return false; },
      const std::set<size_t>& linked = {});
  SourceFile(const SourceFile&) = delete;
  SourceFile& operator=(const SourceFile&) = delete;

  const std::string& path() const { return path_; }
  const std::string& text() const { return text_; }  // See ResolvedBranches.
  bool is_cxx() const { return is_cxx_; }
  const std::vector<Token>& tokens() const { return tokens_; }
  // In order, without overlaps.
  const std::vector<Function>& functions() const { return functions_; }

  const std::vector<Declaration>& declarations() const { return declarations_; }
  const ResolvedBranches& branches() const { return branches_; }

  std::string_view Slice(size_t begin, size_t end) const {
    return std::string_view(text_).substr(begin, end - begin);
  }
  std::string_view BodyOf(const Function& function) const {
    return Slice(function.body_begin, function.body_end);
  }

  // Whether the file defines this external name, and might as well have made it static.
  bool IsOnlyHere(std::string_view name) const;

  // Whether a macro may make a string of the token at this index, and of the space before it.
  bool MayBeQuoted(size_t token) const;

  // The value of __LINE__ at this offset.
  size_t LineAt(size_t offset) const;

  // The index of the function's first token, with the attributes and macros that lead it.
  size_t FirstTokenOf(const Function& function) const;

  // Whether its body holds a directive, or one that is not a conditional.
  bool HasDirective(const Function& function) const;
  bool HasStatefulDirective(const Function& function) const;

 private:
  ResolvedBranches branches_;
  std::string path_, text_;
  bool is_cxx_;
  IsUnshared is_unshared_;
  IsQuoting is_quoting_;
  std::vector<Token> tokens_;
  std::vector<Declaration> declarations_;
  std::vector<Function> functions_;
  std::vector<size_t> line_starts_;
  std::vector<std::pair<size_t, size_t>>
      renumberings_;  // Where a #line takes effect, and its value.
};

// Whether the token is a directive other than #if, #else and their kin.
bool IsStateful(const Token& token);

// Starts a new line whose number is `line`. A `name` also renames the file in diagnostics.
std::string LineMarker(size_t line, std::string_view name = {});

struct Insertion {
  size_t offset = 0;
  std::string text;
  size_t landed = 0;  // Set by Insert: where the text begins in the result.
};

// The file with these texts added, in their given order at each offset. Its own lines keep their
// numbers. With `rename`, they are also given back the file's name.
std::string Insert(const SourceFile& file, std::vector<Insertion>& insertions, bool rename);

}  // namespace patchsieve
