#include "schema/declarations.h"

#include <algorithm>
#include <string>

namespace patchsieve {
namespace {

using Tokens = std::span<const Token>;
using Kind = Declaration::Kind;

constexpr std::string_view kTags = "struct union class enum";
// Their parentheses hold no parameters.
constexpr std::string_view kAnnotations =
    "__attribute__ __attribute __declspec alignas _Alignas decltype __decltype typeof __typeof "
    "__typeof__ _Atomic noexcept throw requires asm __asm __asm__ static_assert _Static_assert";
constexpr std::string_view kTypeWords =
    "void char short int long float double signed unsigned bool const volatile auto final";
constexpr std::string_view kSpecialMembers = "virtual override final friend";

bool IsWord(const Token& token) { return token.kind == Token::Kind::kWord; }
bool IsOpening(const Token& token) { return token == "(" || token == "[" || token == "{"; }

// The index after the > that closes tokens[open].
size_t SkipAngles(Tokens tokens, size_t open) {
  int depth = 0;
  for (size_t at = open; at < tokens.size() && tokens[at] != ";"; ++at) {
    if (IsOpening(tokens[at])) at = SkipBrackets(tokens, at).value_or(tokens.size()) - 1;
    depth += tokens[at] == "<" ? 1 : tokens[at] == ">" ? -1 : tokens[at] == ">>" ? -2 : 0;
    if (depth <= 0) return at + 1;
  }
  return open + 1;
}

// Reads one declaration that is no directive.
class CodeReader {
 public:
  CodeReader(Tokens tokens, size_t first, bool is_cxx)
      : tokens_(tokens), at_(first), is_cxx_(is_cxx), found_{Kind::kCode, first} {}

  Declaration Read(bool is_hidden) {
    while (at_ < tokens_.size() && tokens_[at_] != "}" && Step()) {
    }
    found_.end = std::clamp(at_, found_.first + 1, tokens_.size());
    const bool is_constant = is_cxx_ && is_const_ && !is_extern_ && !has_parameters_;
    found_.is_external = has_declarator_ && !is_hidden && !is_static_ && !is_alias_ && !is_constant;
    found_.is_definition |= has_declarator_ && !has_parameters_ && !is_extern_;
    if (is_qualified_ && found_.names.size() == 1) found_.member = found_.names[0];
    if (is_unnamed_ || is_qualified_) found_.names.clear();
    return found_;
  }

  Declaration ReadMember() {
    Declaration found = Read(true);
    const bool is_field = has_declarator_ && !has_parameters_ && !is_static_ && !is_alias_;
    const Tokens own = tokens_.subspan(found.first, found.end - found.first);
    const bool is_special = std::any_of(own.begin(), std::ranges::find(own, "{", &Token::text),
                                        [](auto& token) { return token.IsAmong(kSpecialMembers); });
    if (is_field || is_special) found.names.clear();
    found.member = found.names.empty() ? "" : found.names[0];
    found.is_in_class = true;
    return found;
  }

 private:
  const Token& Peek(size_t ahead) const {
    static const Token kEnd{";"};
    return at_ + ahead < tokens_.size() ? tokens_[at_ + ahead] : kEnd;
  }

  void SkipGroup() { at_ = SkipBrackets(tokens_, at_).value_or(tokens_.size()); }

  // False at the declaration's end.
  bool Step() {
    const Token& token = tokens_[at_];
    if (token == "{") return ReadBraces();
    if (IsOpening(token)) {
      SkipGroup();
    } else if (token == "<" && is_cxx_ && !in_initializer_) {
      at_ = SkipAngles(tokens_, at_);
    } else if (IsWord(token) && !in_initializer_ && !has_parameters_) {
      return ReadWord();
    } else {
      if (token == "=" || token == ",") in_initializer_ = token == "=";
      if (token == "*") is_const_ = false;
      if (token == "*" && Peek(1) == "(" && Peek(2) == "*" && !in_initializer_ && !has_parameters_)
        ReadParentheses();
      ++at_;
    }
    return token != ";";
  }

  bool ReadWord() {
    const Token& word = tokens_[at_];
    is_static_ |= word == "static";
    is_extern_ |= word == "extern";
    is_const_ |= word == "const" || word == "constexpr";
    is_alias_ |= word == "typedef" || word == "using";
    if (word == "operator" || (word == "namespace" && is_alias_)) {
      is_unnamed_ = has_declarator_ = has_parameters_ = true;
      // Its = starts no initializer, and its < no arguments.
      if (word == "operator" && Peek(1).IsAmong("= <")) ++at_;
    } else if (word.IsAmong(kTags)) {
      return ReadTag();
    } else if (IsCallOfMacro()) {
      at_ = Peek(1) == "(" ? SkipBrackets(tokens_, at_ + 1).value_or(tokens_.size()) : at_ + 1;
      return false;
    } else if (Peek(1) == "(" && !word.IsAmong(kAnnotations)) {
      ReadParentheses();
    } else if (!word.IsAmong(kTypeWords) && !word.IsAmong(kAnnotations) &&
               (Peek(1).IsAmong("= [ ; , {") || Peek(1).IsAmong(kAnnotations)) &&
               at_ > found_.first && !Peek(1).IsAmong("decltype typeof __typeof__ _Atomic") &&
               !word.IsAmong("static extern inline typedef constexpr")) {
      Declare(at_);
    }
    ++at_;
    return true;
  }

  // One in capitals, with an empty line after it, stands by itself although it lacks a semicolon.
  bool IsCallOfMacro() const {
    if (at_ != found_.first ||
        std::ranges::any_of(Peek(0).text, [](char c) { return c >= 'a' && c <= 'z'; }))
      return false;
    const size_t next =
        Peek(1) == "(" ? SkipBrackets(tokens_, at_ + 1).value_or(tokens_.size()) : at_ + 1;
    if (next == tokens_.size() || tokens_[next].kind == Token::Kind::kDirective) return true;
    return IsWord(tokens_[next]) &&
           std::count(tokens_[next - 1].text.end(), tokens_[next].text.begin(), '\n') > 1;
  }

  void Declare(size_t name) {
    has_declarator_ = true;
    is_unnamed_ |= name == found_.first || tokens_[name - 1] == "~";
    is_qualified_ |= name > found_.first && tokens_[name - 1] == "::";
    found_.names.push_back(tokens_[name].text);
  }

  // After a word come parameters, a pointer's declarator, or the arguments of a macro that gives a
  // type or an attribute.
  void ReadParentheses() {
    const size_t end = SkipBrackets(tokens_, at_ + 1).value_or(tokens_.size());
    if (Peek(2) == "*" || Peek(2) == "&") {
      const auto name = std::find_if(&Peek(2), tokens_.data() + end, [](const Token& token) {
        return IsWord(token) && !token.IsAmong(kTypeWords);
      });
      if (name != tokens_.data() + end) Declare(name - tokens_.data());
    } else if (at_ > found_.first || end == tokens_.size() || !IsWord(tokens_[end])) {
      Declare(at_);
      has_parameters_ = true;
    }
  }

  bool ReadTag() {
    is_enum_ = tokens_[at_] == "enum";
    const bool is_scoped = is_enum_ && Peek(1).IsAmong(kTags);
    at_ += is_scoped ? 2 : 1;
    size_t name = 0;
    for (; at_ < tokens_.size(); ++at_) {
      if (Peek(0).IsAmong(kAnnotations) && Peek(1) == "(") {
        at_ = SkipBrackets(tokens_, at_ + 1).value_or(tokens_.size()) - 1;
      } else if (IsWord(Peek(0)) && (name == 0 || Peek(0) == "final")) {
        name = name == 0 ? at_ : name;
      } else {
        break;
      }
    }
    if (!Peek(0).IsAmong("{ : ;")) return true;
    if (name != 0) found_.names.push_back(tokens_[name].text);
    while (Peek(0) != "{" && Peek(0) != ";") ++at_;
    if (Peek(0) == ";") return true;
    const size_t open = at_;
    SkipGroup();
    if (!is_scoped) ReadInnerNames(open, at_);
    return true;
  }

  // Enumerators, and in C also nested tags, belong to the outer scope.
  void ReadInnerNames(size_t open, size_t end) {
    bool in_enum = is_enum_;
    for (size_t at = open + 1; at + 1 < end && (is_enum_ || !is_cxx_); ++at) {
      const Token &before = tokens_[at - 1], &token = tokens_[at];
      if (token == "(") at = SkipBrackets(tokens_, at).value_or(end) - 1;
      if (token == "{") in_enum = before == "enum" || tokens_[at - 2] == "enum";
      if (token == "}") in_enum = false;
      const bool is_enumerator =
          in_enum && (before == "{" || before == "," || before.kind == Token::Kind::kDirective);
      if (IsWord(token) && (is_enumerator || (before.IsAmong(kTags) && tokens_[at + 1] == "{")))
        found_.names.push_back(token.text);
    }
  }

  bool ReadBraces() {
    SkipGroup();
    if (in_initializer_ || (has_declarator_ && !has_parameters_)) return true;
    found_.is_definition = true;
    // A constructor's initializers have braces too.
    return at_ < tokens_.size() && tokens_[at_].IsAmong(", { catch ;");
  }

  Tokens tokens_;
  size_t at_;
  bool is_cxx_;
  Declaration found_;
  bool is_static_ = false, is_extern_ = false, is_const_ = false, is_alias_ = false;
  bool is_enum_ = false, is_unnamed_ = false, is_qualified_ = false;
  bool has_declarator_ = false, has_parameters_ = false, in_initializer_ = false;
};

Declaration ReadDirective(const Token& token, size_t at) {
  const std::string_view name = DirectiveName(token);
  Declaration found{Kind::kOtherDirective, at, at + 1};
  if (name == "include") found.kind = Kind::kInclude;
  if (name.starts_with("if") || name.starts_with("el") || name == "endif")
    found.kind = Kind::kConditional;
  if (name != "define" && name != "undef") return found;
  if (const std::optional<Token> macro = NextToken(token.text, name.end() - token.text.begin())) {
    found.kind = Kind::kMacro;
    found.names = {macro->text};
  }
  return found;
}

// The index after the brace, where a namespace or an extern "C" block opens.
std::optional<size_t> SkipOpening(Tokens tokens, size_t at) {
  if (tokens[at] == "inline") ++at;
  if (at + 1 >= tokens.size()) return std::nullopt;
  if (tokens[at] == "extern" && tokens[at + 1].kind == Token::Kind::kLiteral) {
    at += 2;
  } else if (tokens[at] == "namespace") {
    while (at < tokens.size() && !tokens[at].IsAmong("{ ; =")) ++at;
  } else {
    return std::nullopt;
  }
  return at < tokens.size() && tokens[at] == "{" ? std::optional(at + 1) : std::nullopt;
}

}  // namespace

std::vector<Declaration> SplitDeclarations(Tokens tokens, bool is_cxx) {
  std::vector<Declaration> all;
  std::vector<bool> scopes;  // Whether each is an anonymous namespace.
  for (size_t at = 0; at < tokens.size(); at = all.back().end) {
    if (tokens[at].kind == Token::Kind::kDirective) {
      all.push_back(ReadDirective(tokens[at], at));
    } else if (const std::optional<size_t> end = SkipOpening(tokens, at)) {
      all.push_back({Kind::kOpen, at, *end});
      scopes.push_back(tokens[*end - 2] == "namespace");
    } else if (tokens[at] == "}") {
      all.push_back({Kind::kClose, at, at + 1});
      if (!scopes.empty()) scopes.pop_back();
    } else if (tokens[at] == "{" && !is_cxx) {
      // The body of an old-style definition, whose parameters looked like declarations.
      while (all.size() > 1 &&
             std::ranges::count(tokens.subspan(all.back().first, at - all.back().first), "(",
                                &Token::text) == 0)
        all.pop_back();
      if (all.empty()) all.push_back({Kind::kCode, at});
      all.back().end = SkipBrackets(tokens, at).value_or(tokens.size());
      all.back().is_definition = true;
    } else {
      all.push_back(CodeReader(tokens, at, is_cxx).Read(std::ranges::count(scopes, true) > 0));
    }
  }
  return all;
}

std::vector<Declaration> SplitClass(Tokens tokens, const Declaration& whole) {
  tokens = tokens.first(whole.end);
  size_t at = whole.first;
  while (at + 1 < whole.end && tokens[at] == "template") at = SkipAngles(tokens, at + 1);
  if (at >= whole.end || !tokens[at].IsAmong("class struct")) return {};
  while (at < whole.end && tokens[at] != "{") ++at;
  const size_t close = whole.end - 2;
  if (at == whole.end || SkipBrackets(tokens, at) != close + 1 || tokens.back() != ";") return {};
  const auto frame = [](size_t first, size_t end) {
    return Declaration{.kind = Kind::kFrame, .first = first, .end = end, .is_in_class = true};
  };
  std::vector<Declaration> pieces = {frame(whole.first, ++at)};
  for (; at < close; at = pieces.back().end) {
    const bool is_access = tokens[at].IsAmong("public protected private") && tokens[at + 1] == ":";
    pieces.push_back(is_access ? frame(at, at + 2)
                     : tokens[at].kind == Token::Kind::kDirective
                         ? frame(at, at + 1)
                         : CodeReader(tokens.first(close), at, true).ReadMember());
  }
  pieces.push_back(frame(close, whole.end));
  return pieces;
}

std::optional<size_t> SkipBrackets(Tokens tokens, size_t open) {
  std::string expected;
  std::vector<bool> in_later_branch;
  for (size_t at = open; at < tokens.size(); ++at) {
    const std::string_view directive = DirectiveName(tokens[at]);
    if (directive.starts_with("if")) in_later_branch.push_back(false);
    if (directive.starts_with("el") || directive == "endif") {
      if (in_later_branch.empty()) return std::nullopt;
      in_later_branch.back() = true;
      if (directive == "endif") in_later_branch.pop_back();
    }
    if (tokens[at].kind != Token::Kind::kSymbol || std::ranges::count(in_later_branch, true) > 0) {
      continue;
    }
    const char symbol = tokens[at].text[0];
    if (const size_t kind = std::string_view("([{").find(symbol); kind < 3) expected += ")]}"[kind];
    if (symbol != ')' && symbol != ']' && symbol != '}') continue;
    if (!expected.ends_with(symbol)) return std::nullopt;
    expected.pop_back();
    if (expected.empty()) return in_later_branch.empty() ? std::optional(at + 1) : std::nullopt;
  }
  return std::nullopt;
}

}  // namespace patchsieve
