#include "worker/native/objects/idle_changes.h"

#include <algorithm>
#include <vector>

#include "core/text.h"
#include "instrument/lexer.h"

namespace patchsieve {
namespace {

bool IsWordChar(unsigned char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
}

// Empty for any other token.
std::string_view DefinedName(const Token& token) {
  const std::string_view directive = DirectiveName(token);
  if (directive != "define") return {};
  const std::string_view name =
      NextToken(token.text, directive.end() - token.text.begin()).value_or(Token{}).text;
  return std::ranges::all_of(name, IsWordChar) ? name : "";
}

// Walks through a text's tokens, and knows where each begins.
class Place {
 public:
  explicit Place(std::string_view text) : text_(text) {}

  std::pair<size_t, size_t> MoveTo(const Token& token) {
    for (; at_ < token.begin; ++at_) {
      if (text_[at_] != '\n') continue;
      ++line_;
      line_begin_ = at_ + 1;
    }
    return {line_, at_ - line_begin_};
  }

 private:
  std::string_view text_;
  size_t at_ = 0, line_ = 0, line_begin_ = 0;
};

}  // namespace

std::optional<std::set<std::string>> RedefinedMacros(std::string_view before,
                                                     std::string_view after) {
  const std::vector<Token> old_tokens = Lex(before), new_tokens = Lex(after);
  // In ISO modes this trigraph is a backslash, which the lexer does not know.
  if (old_tokens.size() != new_tokens.size() || Contains(before, "?\?/") || Contains(after, "?\?/"))
    return std::nullopt;
  std::set<std::string> names;
  Place old_place(before), new_place(after);
  for (size_t n = 0; n < old_tokens.size(); ++n) {
    const Token &old_token = old_tokens[n], &new_token = new_tokens[n];
    if (old_place.MoveTo(old_token) != new_place.MoveTo(new_token) ||
        old_token.kind == Token::Kind::kBroken || new_token.kind == Token::Kind::kBroken)
      return std::nullopt;
    if (old_token.text == new_token.text) continue;
    const std::string_view name = DefinedName(old_token);
    if (name.empty() || name != DefinedName(new_token)) return std::nullopt;
    names.emplace(name);
  }
  return names;
}

void MacroSearch::Read(std::string_view text) {
  const std::string joined = ReplaceAll(ReplaceAll(std::string(text), "\\\r\n", ""), "\\\n", "");
  is_used_ |= Contains(joined, ".incbin") || Contains(joined, "#embed");
  for (const std::string& name : names_) {
    // In a string too, which a pragma may expand.
    for (size_t at = 0; (at = joined.find(name, at)) != kNowhere; at += name.size())
      is_used_ |= !std::string_view(joined).substr(0, at).ends_with("#define ");
  }
  if (!names_.empty()) ReadPieces(joined);
}

void MacroSearch::ReadPieces(std::string_view text) {
  for (std::optional<Token> token = NextToken(text, 0); token;
       token = NextToken(text, token->end())) {
    const std::string_view word = token->text;
    if (token->kind == Token::Kind::kDirective || token->kind == Token::Kind::kBroken) {
      ReadPieces(word.substr(1));
    } else if (std::ranges::any_of(
                   names_, [&](auto& name) { return name != word && Contains(name, word); })) {
      pieces_.emplace(word);
    }
  }
}

bool MacroSearch::MayBeUsed() const {
  const auto is_made_of_pieces = [this](std::string_view name) {
    std::set<size_t> prefixes = {0};  // The lengths of those that are.
    for (const size_t length : prefixes) {
      for (const std::string& piece : pieces_) {
        if (name.substr(length).starts_with(piece)) prefixes.insert(length + piece.size());
      }
    }
    return prefixes.contains(name.size());
  };
  return is_used_ || std::ranges::any_of(names_, is_made_of_pieces);
}

}  // namespace patchsieve
