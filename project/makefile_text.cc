#include "project/makefile_text.h"

#include <utility>

#include "core/encoding.h"
#include "core/lines.h"
#include "core/text.h"

namespace patchsieve {
namespace {

constexpr int kMaxIncludeDepth = 4;
constexpr int kMaxExpansions = 1000;  // A variable may refer to itself.

// The first of `characters` outside $(...) and ${...}.
size_t FindOutside(std::string_view text, std::string_view characters) {
  int depth = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    if (depth == 0 && characters.find(text[at]) != kNowhere) return at;
    if (text[at] == '(' || text[at] == '{') ++depth;
    if (text[at] == ')' || text[at] == '}') --depth;
  }
  return kNowhere;
}

MakefileText::Words WordsOf(std::string_view text) {
  MakefileText::Words words;
  while (!(text = Trim(text)).empty()) {
    words.emplace_back(text.substr(0, FindOutside(text, " \t")));
    text.remove_prefix(words.back().size());
  }
  return words;
}

// Joins continued lines, and leaves out comments and recipes.
std::vector<std::string> Statements(std::string_view text) {
  std::vector<std::string> statements;
  std::string joined;
  for (const std::string_view line : LinesOf(WithoutByteOrderMark(text))) {
    joined += WithoutLineEnd(line);
    if (joined.ends_with('\\')) {
      joined.back() = ' ';
      continue;
    }
    if (!joined.starts_with('\t')) statements.push_back(joined.substr(0, joined.find('#')));
    joined.clear();
  }
  return statements;
}

}  // namespace

MakefileText::MakefileText(const fs::path& file, const fs::path& root)
    : root_(root), folder_(file.parent_path()), variables_{{"EXEEXT", ""}, {"NULL", ""}} {
  Read(file, 0);
  if (const auto goal = variables_.find(".DEFAULT_GOAL"); goal != variables_.end()) {
    default_goal_ = Trim(goal->second);
  }
}

void MakefileText::Read(const fs::path& file, int depth) {
  std::error_code ignored;
  if (depth > kMaxIncludeDepth || !fs::is_regular_file(file, ignored)) return;
  bool in_define = false;
  for (const std::string& statement : Statements(ReadFile(file))) {
    const Words words = WordsOf(statement);
    if (words.empty()) continue;
    const std::string& first = words[0];
    if (in_define || first == "define") {
      in_define = first != "endef";
    } else if (first == "if" || first == "ifdef" || first == "ifndef" ||
               first.starts_with("ifeq") || first.starts_with("ifneq")) {
      ++open_conditions_;
    } else if (first == "endif") {
      --open_conditions_;
    } else if (first == "include" && words.size() == 2) {
      const std::string& name = words[1];
      const std::string rest = name.substr(name.find('/') + 1);
      Read(name.starts_with("$(top_srcdir)/") ? root_ / rest
           : name.starts_with("$(srcdir)/")   ? folder_ / rest
                                              : folder_ / name,
           depth + 1);
    } else {
      ReadStatement(statement);
    }
  }
}

void MakefileText::ReadStatement(std::string_view line) {
  const size_t split = FindOutside(line, ":=");
  if (split == kNowhere || split == 0) return;
  const size_t value = std::min(line.find_first_not_of(':', split), line.size());
  if (line.substr(value).starts_with('=')) {
    const char how = line[split - 1];
    const Words names = WordsOf(line.substr(0, how == '+' || how == '?' ? split - 1 : split));
    if (names.empty()) return;
    const std::string& name = names.back();
    if (open_conditions_ > 0) conditional_.insert(name);
    if (how == '?' && variables_.contains(name)) return;
    if (how != '+') variables_[name].clear();
    variables_[name].append(variables_[name].empty() ? "" : " ") += Trim(line.substr(value + 1));
    return;
  }
  std::string_view needs = line.substr(value);
  needs = needs.substr(0, FindOutside(needs, ";"));
  if (FindOutside(needs, "=") != kNowhere) return;  // A variable for these targets alone.
  for (const std::string& written : WordsOf(line.substr(0, split))) {
    for (const std::string& target : Expand(written).value_or(Words{written})) {
      Words& prerequisites = rules_[target];
      for (std::string& word : WordsOf(needs)) {
        if (word != "|") prerequisites.push_back(std::move(word));
      }
      const bool special = target.starts_with('.') || target.find('%') != kNowhere;
      if (default_goal_.empty() && !special) default_goal_ = target;
    }
  }
}

bool MakefileText::ExpandInto(std::string_view text, std::string& result, int& budget) const {
  for (size_t sign = text.find('$'); sign != kNowhere; sign = text.find('$')) {
    const size_t end = text.find_first_of(")}", sign);
    if (end == kNowhere || end < sign + 2 || --budget < 0) return false;
    result += text.substr(0, sign);
    const auto variable = variables_.find(std::string(text.substr(sign + 2, end - sign - 2)));
    if (variable == variables_.end() || conditional_.contains(variable->first) ||
        !ExpandInto(variable->second, result, budget)) {
      return false;
    }
    text.remove_prefix(end + 1);
  }
  result += text;
  return true;
}

std::optional<MakefileText::Words> MakefileText::Expand(std::string_view text) const {
  std::string result;
  int budget = kMaxExpansions;
  if (!ExpandInto(text, result, budget) || result.find_first_of("@%*?'\"`\\") != kNowhere) {
    return std::nullopt;
  }
  return WordsOf(result);
}

}  // namespace patchsieve
