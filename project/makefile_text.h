// What a Makefile says, as far as its text tells without running make.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/files.h"

namespace patchsieve {

class MakefileText {
 public:
  using Words = std::vector<std::string>;

  // Follows `include` where the name is plain. `root` is the value of $(top_srcdir).
  MakefileText(const fs::path& file, const fs::path& root);

  // The words of `text`, with its variables expanded. Nothing where that takes a function, a
  // condition, configure or a variable that is not set here.
  std::optional<Words> Expand(std::string_view text) const;

  // Each target with its prerequisites as written.
  const std::map<std::string, Words>& rules() const { return rules_; }
  const std::string& default_goal() const { return default_goal_; }

 private:
  void Read(const fs::path& file, int depth);
  void ReadStatement(std::string_view line);
  bool ExpandInto(std::string_view text, std::string& result, int& budget) const;

  fs::path root_;
  fs::path folder_;
  std::map<std::string, std::string> variables_;
  std::set<std::string> conditional_;
  std::map<std::string, Words> rules_;
  std::string default_goal_;
  int open_conditions_ = 0;
};

}  // namespace patchsieve
