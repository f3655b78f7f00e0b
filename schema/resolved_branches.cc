#include "schema/resolved_branches.h"

#include <algorithm>
#include <set>

namespace patchsieve {

ResolvedBranches::ResolvedBranches(std::string_view text, const std::vector<Function>& functions,
                                   const IsCertain& is_certain) {
  std::vector<std::vector<Token>> open;
  for (const Token& token : Lex(text)) {
    const std::string_view name = DirectiveName(token);
    if (name.starts_with("if")) open.emplace_back();
    if (open.empty() || !(name.starts_with("if") || name.starts_with("el") || name == "endif"))
      continue;
    open.back().push_back(token);
    if (name != "endif") continue;
    const std::vector<Token> directives = std::move(open.back());
    open.pop_back();
    std::set<size_t> braces;
    for (const Function& function : functions) {
      if (directives.front().begin < function.body_begin && function.body_begin < token.begin &&
          token.begin < function.body_end)
        braces.insert(function.body_begin);
    }
    const bool is_outer = !groups_.empty() && groups_.back().begin > directives.front().begin;
    if (braces.size() == 1 && !is_outer && std::ranges::all_of(directives, is_certain))
      Add(text, directives, *braces.begin());
  }
}

void ResolvedBranches::Add(std::string_view text, const std::vector<Token>& directives,
                           size_t brace) {
  const size_t begin = directives.front().begin;
  const std::string written(text.substr(begin, directives.back().end() - begin));
  const auto after = std::ranges::upper_bound(directives, brace, {}, &Token::begin);
  std::string resolved = written;
  for (size_t at = 0; at < resolved.size(); ++at) {
    const bool is_taken = after[-1].end() <= begin + at && begin + at < after->begin;
    if (!is_taken && resolved[at] != '\n') resolved[at] = ' ';
  }
  groups_.push_back({begin, written, std::move(resolved)});
}

std::string ResolvedBranches::Resolve(std::string text) const {
  for (const Group& group : groups_)
    text.replace(group.begin, group.written.size(), group.resolved);
  return text;
}

std::optional<Edit> ResolvedBranches::Resolve(Edit edit) const {
  for (const Group& group : groups_) {
    const size_t end = group.begin + group.written.size();
    if (end < edit.offset || edit.offset + edit.length < group.begin) continue;
    const size_t at = edit.text.find(group.written);
    if (group.begin < edit.offset || edit.offset + edit.length < end || at == std::string::npos)
      return std::nullopt;
    edit.text.replace(at, group.written.size(), group.resolved);
  }
  return edit;
}

}  // namespace patchsieve
