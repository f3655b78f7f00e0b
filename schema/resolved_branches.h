// A function whose opening brace stands under an #if has a body that cannot be copied. Where every
// compilation takes the same branch, the file can do without that #if.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/patch.h"
#include "instrument/analysis.h"
#include "instrument/lexer.h"

namespace patchsieve {

class ResolvedBranches {
 public:
  // Whether the project's compiler surely reads a directive as Clang did.
  using IsCertain = std::function<bool(const Token&)>;

  ResolvedBranches(std::string_view text, const std::vector<Function>& functions,
                   const IsCertain& is_certain);

  // With blanks for those directives and for the other branches. All else keeps its offset.
  std::string Resolve(std::string text) const;

  // The same edit for that text. Nothing where it changes such an #if.
  std::optional<Edit> Resolve(Edit edit) const;

 private:
  struct Group {
    size_t begin = 0;
    std::string written, resolved;
  };

  void Add(std::string_view text, const std::vector<Token>& directives, size_t brace);

  std::vector<Group> groups_;
};

}  // namespace patchsieve
