#include "intake/code_tokens.h"

#include <algorithm>
#include <cctype>
#include <string>

#include "core/encoding.h"

namespace patchsieve {
namespace {

bool IsDigit(char c) { return c >= '0' && c <= '9'; }

bool IsWordPart(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return std::isalnum(byte) != 0 || c == '_' || c == '$' || byte >= 0x80;
}

size_t Through(std::string_view text, std::string_view end, size_t from) {
  const size_t at = text.find(end, from);
  return at == std::string_view::npos ? text.size() : at + end.size();
}

size_t SpliceSize(std::string_view text) {
  return text.starts_with("\\\n") ? 2 : text.starts_with("\\\r\n") ? 3 : 0;
}

// Up to the line end, or through `quote`: an apostrophe in #error has no partner.
size_t LineSize(std::string_view text, char quote) {
  size_t at = 1;
  while (at < text.size() && text[at] != '\n') {
    if (text[at] == quote) return at + 1;
    const size_t escape = text[at] == '\\' && quote != '\n' ? 2 : 1;
    at += std::max(SpliceSize(text.substr(at)), escape);
  }
  return std::min(at, text.size());
}

// The size of the white space or comment that `text` starts with, line ends aside.
size_t GapSize(std::string_view text) {
  if (text.starts_with("/*")) return Through(text, "*/", 2);
  if (text.starts_with("//")) return LineSize(text, '\n');
  return text[0] != '\n' && std::isspace(static_cast<unsigned char>(text[0])) != 0
             ? 1
             : SpliceSize(text);
}

size_t TextBlockSize(std::string_view text) {
  size_t at = 3;
  while (at < text.size() && text.substr(at, 3) != R"(""")") at += text[at] == '\\' ? 2 : 1;
  return std::min(at + 3, text.size());
}

size_t TokenSize(std::string_view text) {
  if (text.starts_with("\"\"\"\n") || text.starts_with("\"\"\"\r")) return TextBlockSize(text);
  if (text[0] == '"' || text[0] == '\'') return LineSize(text, text[0]);
  if (text.starts_with("::") || text.starts_with("->")) return 2;
  if (!IsWordPart(text[0])) return 1;
  size_t size = 1;
  while (size < text.size() &&
         (IsWordPart(text[size]) || (text[size] == '\'' && IsDigit(text[0])))) {
    ++size;
  }
  const std::string_view word = text.substr(0, size);
  const bool raw = word == "R" || word == "LR" || word == "uR" || word == "UR" || word == "u8R";
  if (!raw || !text.substr(size).starts_with('"')) return size;
  const size_t delimiter = text.substr(size + 1, 17).find('(');
  if (delimiter == std::string_view::npos) return size;
  return Through(text, ')' + std::string(text.substr(size + 1, delimiter)) + '"', size + 1);
}

class Tokenizer {
 public:
  std::vector<CodeToken> Run(std::string_view code) && {
    std::vector<std::string_view> directive;
    while (!code.empty()) {
      size_t size = GapSize(code);
      if (code[0] == '\n') {
        if (!directive.empty()) OnDirective(directive);
        after_break_ = after_break_ || empty_line_ || !directive.empty();
        directive.clear();
        starts_line_ = empty_line_ = true;
        size = 1;
      } else if (size == 0) {
        size = TokenSize(code);
        if (!directive.empty() || (starts_line_ && code[0] == '#')) {
          directive.push_back(code.substr(0, size));
        } else if (!conditions_.back().skipped) {
          Add(code.substr(0, size));
        }
        starts_line_ = empty_line_ = false;
      } else if (code[0] == '/') {
        empty_line_ = false;
      }
      code.remove_prefix(size);
    }
    return std::move(tokens_);
  }

 private:
  struct Condition {
    size_t branch = 0;
    size_t open_brackets = 0;  // At the #if.
    bool skipped = false;
  };

  void OnDirective(const std::vector<std::string_view>& words) {
    const std::string_view name = words.size() > 1 ? words[1] : "";
    if (name.starts_with("if")) {
      const bool never = name == "if" && words.size() == 3 && words[2] == "0";
      conditions_.push_back({++branches_, open_.size(), never || conditions_.back().skipped});
    } else if (conditions_.size() > 1 && (name == "else" || name.starts_with("elif"))) {
      Condition& condition = conditions_.back();
      condition.branch = ++branches_;
      condition.skipped =
          conditions_[conditions_.size() - 2].skipped || open_.size() != condition.open_brackets;
    } else if (conditions_.size() > 1 && name == "endif") {
      conditions_.pop_back();
    }
  }

  void Add(std::string_view text) {
    const size_t index = tokens_.size();
    tokens_.push_back({text, starts_line_, after_break_, conditions_.back().branch, index});
    after_break_ = false;
    if (text == "(" || text == "[" || text == "{") open_.push_back(index);
    const size_t kind = std::string_view(")]}").find(text[0]);
    if (kind == std::string_view::npos || open_.empty()) return;
    if (tokens_[open_.back()].text[0] != "([{"[kind]) return;
    tokens_[index].partner = open_.back();
    tokens_[open_.back()].partner = index;
    open_.pop_back();
  }

  std::vector<CodeToken> tokens_;
  std::vector<size_t> open_;
  std::vector<Condition> conditions_ = {{}};
  size_t branches_ = 0;
  bool starts_line_ = true;
  bool empty_line_ = true;
  bool after_break_ = false;
};

}  // namespace

bool CodeToken::IsWord() const { return IsWordPart(text[0]) && !IsDigit(text[0]); }

std::vector<CodeToken> TokenizeCode(std::string_view code) {
  return Tokenizer().Run(WithoutByteOrderMark(code));
}

}  // namespace patchsieve
