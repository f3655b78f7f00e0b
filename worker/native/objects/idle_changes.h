// Changes to a source that cannot reach its object. Many builds write their version or their commit
// into a header that every unit includes.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>

namespace patchsieve {

// The macros whose definitions differ. Nothing where anything else does but comments, or where a
// token has moved.
std::optional<std::set<std::string>> RedefinedMacros(std::string_view before,
                                                     std::string_view after);

// Finds out whether a compilation may expand one of some macros.
class MacroSearch {
 public:
  explicit MacroSearch(std::set<std::string> names) : names_(std::move(names)) {}

  // Must get each source that the compilation reads, and each definition among its arguments.
  void Read(std::string_view text);

  // True also where ## could put a name together, or where files are included as bytes.
  bool MayBeUsed() const;

 private:
  void ReadPieces(std::string_view text);

  const std::set<std::string> names_;
  std::set<std::string> pieces_;  // The words so far that are part of a name.
  bool is_used_ = false;
};

}  // namespace patchsieve
