#include "schema/file_patch.h"

#include <algorithm>
#include <span>

#include "core/reason.h"
#include "core/text.h"

namespace patchsieve {
namespace {

constexpr std::string_view kPrivateMark = "__ps_of_";
using Tokens = std::span<const Token>;
// The word after one of these.
constexpr std::string_view kNamesNoVariable = "struct union enum class . -> ::";

// The index after the bracket that closes tokens[open]. Of each #if only the first branch counts.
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

template <class Test>
std::vector<std::string_view> Select(Tokens tokens, const Test& test) {
  std::vector<std::string_view> texts;
  for (const Token& token : tokens) {
    if (test(token)) texts.push_back(token.text);
  }
  return texts;
}

// Why one body cannot stand in for the other inside a single function, or null.
const char* Obstacle(const Function& function, Tokens before, Tokens after) {
  const auto differ = [&](const auto& test) { return Select(before, test) != Select(after, test); };
  const auto either = [&](const auto& test) {
    return std::ranges::any_of(before, test) || std::ranges::any_of(after, test);
  };
  if (SkipBrackets(before, 0) != before.size() ||
      differ([](const Token& token) { return token.kind == Token::Kind::kBroken; })) {
    return reason::kUnbalanced;
  }
  if (function.constant) return reason::kConstantExpression;
  const auto suspends = [](const Token& token) {
    return token == "co_await" || token == "co_return" || token == "co_yield";
  };
  if (function.is_cxx && either(suspends)) return reason::kCoroutine;
  const auto is_directive = [](const Token& token) {
    return token.kind == Token::Kind::kDirective;
  };
  if ((either(IsStateful) && differ(is_directive)) ||
      either([](const Token& token) { return token == "__COUNTER__"; })) {
    return reason::kPreprocessor;
  }
  return nullptr;
}

// Walks the old and the new tokens side by side, from the last function before the edit to the
// first one after it.
class Decomposer {
 public:
  Decomposer(const SourceFile& file, const Edit& edit)
      : file_(file), edit_(edit), patched_(Apply(edit, file.text())), old_(file.tokens()) {
    patch_.file = &file;
  }

  std::variant<FilePatch, Refusal> Run() {
    const std::vector<Function>& functions = file_.functions();
    auto next = std::ranges::upper_bound(functions, edit_.offset, {}, &Function::body_end);
    const auto last =
        std::ranges::upper_bound(functions, edit_.offset + edit_.length, {}, &Function::body_end);
    const Function* previous = next == functions.begin() ? nullptr : &*std::prev(next);
    start_ = previous == nullptr ? 0 : previous->body_end;
    const size_t old_end = last == functions.end() ? file_.text().size() : last->body_end;
    if (!LexPatched(old_end + patched_.size() - file_.text().size()))
      return Refusal{reason::kUnbalanced};

    i_ = TokenAt(old_, start_);
    const size_t old_stop = TokenAt(old_, old_end);
    for (;; previous = &*next++) {
      if (previous != nullptr && previous->at_file_scope) TakeAdditions();
      if (next == functions.end() || i_ == old_stop) break;
      if (!MatchUpTo(file_.FirstTokenOf(*next))) return Refusal{reason::kOutsideFunction};
      if (next->at_file_scope) TakeAdditions();
      if (const char* refused = TakeFunction(*next)) return Refusal{refused};
    }
    if (!MatchUpTo(old_stop) || j_ != new_.size() || patch_.changes.empty()) {
      return Refusal{reason::kOutsideFunction};
    }
    KeepComments();
    return std::move(patch_);
  }

 private:
  // False where a comment or a string of the patch runs past `end`.
  bool LexPatched(size_t end) {
    lexed_end_ = end;
    for (auto token = NextToken(patched_, start_); token && token->begin < end;
         token = NextToken(patched_, token->end())) {
      new_.push_back(*token);
    }
    return end == patched_.size() || (!new_.empty() && new_.back().end() == end);
  }

  std::string NewText(size_t begin, size_t end) const {
    return patched_.substr(begin, end - begin);
  }

  size_t NewLineAt(size_t offset) const {
    return file_.LineAt(start_) +
           std::count(patched_.data() + start_, patched_.data() + offset, '\n');
  }

  // The compiler must judge new comments too: C89 has none that start with two slashes.
  void KeepComments() {
    const size_t begin = j_ == 0 ? start_ : new_[j_ - 1].end(),
                 end = j_ < new_.size() ? new_[j_].begin : lexed_end_;
    if (end < edit_.offset || begin > edit_.offset + edit_.text.size()) return;
    if (const std::string gap = NewText(begin, end); !Trim(gap).empty()) patch_.comments += gap;
  }

  bool MatchUpTo(size_t stop) {
    while (i_ < stop) {
      if (j_ == new_.size()) return false;
      KeepComments();
      if (old_[i_].text == new_[j_].text) {
        ++i_;
      } else if (!IsRepeatedInclude(new_[j_])) {
        return false;
      }
      ++j_;
    }
    return true;
  }

  bool IsRepeatedInclude(const Token& token) const {
    if (DirectiveName(token) != "include" || !Contains(token.text, "<")) return false;
    for (size_t at = 0; at < i_; ++at) {
      if (Trim(old_[at].text) == Trim(token.text) && ConditionalsPair(old_, 0, at)) return true;
    }
    return false;
  }

  void TakeAdditions() {
    while (j_ < new_.size()) {
      KeepComments();
      const bool is_old = i_ < old_.size() && old_[i_].text == new_[j_].text;
      if (!is_old && IsRepeatedInclude(new_[j_])) {
        ++j_;
      } else if (!TakeHelper()) {
        return;
      }
    }
  }

  // Accepts `words name(parameters) words` followed by a body or a semicolon. Anything else, such
  // as a variable, a type or a constructor attribute, could act without being called.
  bool TakeHelper() {
    const auto is_plain = [](const Token& token) {
      if (token.kind != Token::Kind::kWord) return token.IsAmong("* & && < > >> :: ,");
      return token != "operator" && token != "typedef" && token != "using" &&
             token != "__attribute__";
    };
    size_t open = j_;
    while (open < new_.size() && is_plain(new_[open])) ++open;
    if (open == new_.size() || new_[open] != "(" || open < j_ + 2) return false;
    const Token& name = new_[open - 1];
    if (name.kind != Token::Kind::kWord || new_[open - 2] == "::") return false;
    std::optional<size_t> end = SkipBrackets(new_, open);
    while (end && *end < new_.size() && new_[*end] == "noexcept") ++*end;
    if (!end || *end == new_.size()) return false;
    // In C++ what looks like a prototype may construct a variable, unless a definition follows.
    const bool defined_later = std::ranges::any_of(Tokens(new_).subspan(*end), [&](auto& token) {
      return token.text == name.text && (&token)[-1].text == new_[open - 2].text;
    });
    if (new_[*end] == "{") {
      end = SkipBrackets(new_, *end);
    } else {
      end = new_[*end] == ";" && defined_later ? std::optional(*end + 1) : std::nullopt;
    }
    if (!end || IsInOldDeclaration(name.text)) return false;
    const Tokens tokens = Tokens(new_).subspan(j_, *end - j_);
    if (std::ranges::any_of(tokens, [](const Token& token) {
          return IsStateful(token) || token.kind == Token::Kind::kBroken || token == "__COUNTER__";
        })) {
      return false;
    }
    patch_.helper_is_static[std::string(name.text)] |=
        std::ranges::any_of(tokens.first(open - j_), [](auto& token) { return token == "static"; });
    patch_.helpers.push_back({i_ < old_.size() ? old_[i_].begin : file_.text().size(),
                              NewLineAt(tokens.front().begin),
                              NewText(tokens.front().begin, tokens.back().end())});
    j_ = *end;
    return true;
  }

  bool IsInOldDeclaration(std::string_view name) const {
    for (size_t at = i_; at < old_.size() && old_[at] != "{" && old_[at] != ";"; ++at) {
      if (old_[at] == name) return true;
    }
    return false;
  }

  // Before its declaration, and as a tag or a member, the word means something else.
  bool NamesParameter(const Function& function, size_t token) const {
    const size_t index =
        std::ranges::find(function.parameters, old_[token].text) - function.parameters.begin();
    if (index >= function.renamable_parameters.size() || function.renamable_parameters[index] == 0)
      return false;
    return old_[token].begin >= function.renamable_parameters[index] &&
           !old_[token - 1].IsAmong(kNamesNoVariable);
  }

  // The header must be the same, but for the names of its parameters.
  bool MatchHeader(const Function& function, FunctionChange& change) {
    if (!MatchUpTo(TokenAt(old_, function.begin)) || j_ == new_.size()) return false;
    const size_t begin = new_[j_].begin;
    std::map<std::string, std::string> names;
    for (; old_[i_].begin < function.body_begin; ++i_, ++j_) {
      if (j_ == new_.size()) return false;
      const std::string before(old_[i_].text), after(new_[j_].text);
      if (old_[i_].begin == function.name) change.name_in_header = new_[j_].begin - begin;
      const bool is_parameter = new_[j_].kind == Token::Kind::kWord && NamesParameter(function, i_);
      if (after != (is_parameter ? names.try_emplace(before, after).first->second : before))
        return false;
    }
    if (j_ == new_.size() || new_[j_] != "{") return false;
    change.header = NewText(begin, new_[j_].begin);
    std::erase_if(names, [](const auto& pair) { return pair.first == pair.second; });
    change.renamed_parameters = std::move(names);
    return true;
  }

  const char* TakeFunction(const Function& function) {
    FunctionChange change{&function};
    if (!MatchHeader(function, change)) return reason::kOutsideFunction;
    const Tokens before = Tokens(old_).subspan(i_, TokenAt(old_, function.body_end) - i_);
    const size_t begin = new_[j_].begin;
    i_ += before.size();
    if (change.renamed_parameters.empty() &&
        std::string_view(patched_).substr(begin).starts_with(file_.BodyOf(function))) {
      j_ += before.size();
      return nullptr;
    }
    const std::optional<size_t> end = SkipBrackets(new_, j_);
    if (!end) return reason::kUnbalanced;
    const Tokens after = Tokens(new_).subspan(j_, *end - j_);
    if (const char* obstacle = Obstacle(function, before, after)) return obstacle;
    if (change.renamed_parameters.empty())
      change.abridgement = PlanAbridgement(function, before, after);
    change.body = NewText(begin, new_[*end - 1].end());
    change.line = NewLineAt(begin);
    j_ = *end;
    if (HidesNames(change)) return reason::kNameClash;
    patch_.changes.push_back(std::move(change));
    return nullptr;
  }

  static bool MentionsVariable(std::string_view body, const std::string& name) {
    const std::vector<Token> tokens = Lex(body);
    return std::ranges::adjacent_find(tokens, [&](const Token& before, const Token& token) {
             return token == name && !before.IsAmong(kNamesNoVariable);
           }) != tokens.end();
  }

  // The woven body still sees the old parameters, where the patched one would not.
  static bool HidesNames(const FunctionChange& change) {
    std::multiset<std::string> names;
    for (const std::string& name : change.function->parameters) {
      const auto renamed = change.renamed_parameters.find(name);
      names.insert(renamed == change.renamed_parameters.end() ? name : renamed->second);
    }
    return std::ranges::any_of(change.renamed_parameters, [&](const auto& pair) {
      return change.function->variadic || names.count(pair.second) > 1 ||
             (!names.contains(pair.first) && MentionsVariable(change.body, pair.first));
    });
  }

  const SourceFile& file_;
  const Edit& edit_;
  const std::string patched_;
  const std::vector<Token>& old_;
  std::vector<Token> new_;
  size_t start_ = 0;  // The offset from which `new_` is lexed.
  size_t lexed_end_ = 0;
  size_t i_ = 0, j_ = 0;  // The next old and new tokens.
  FilePatch patch_;
};

}  // namespace

std::variant<FilePatch, Refusal> Decompose(const SourceFile& file, const Edit& edit, size_t patch) {
  auto result = Decomposer(file, edit).Run();
  auto* parts = std::get_if<FilePatch>(&result);
  if (parts == nullptr || parts->helpers.empty()) return result;
  std::set<std::string> names;
  for (const auto& [name, is_static] : parts->helper_is_static) names.insert(name);
  for (Helper& helper : parts->helpers) helper.text = Privatize(helper.text, names, patch);
  for (FunctionChange& change : parts->changes) {
    const auto in_header = [&](const std::string& name) { return Mentions(change.header, name); };
    if (std::ranges::any_of(names, in_header)) return Refusal{reason::kNameClash};
    change.body = Privatize(change.body, names, patch);
    change.abridgement = {};
  }
  return result;
}

std::string PrivateName(std::string_view name, size_t patch) {
  return std::string(name).append(kPrivateMark).append(std::to_string(patch));
}

std::string Privatize(std::string_view text, const std::set<std::string>& names, size_t patch) {
  if (names.empty()) return std::string(text);
  const std::vector<Token> tokens = Lex(text);
  std::string result;
  size_t copied = 0;
  for (size_t at = 0; at < tokens.size(); ++at) {
    if (!names.contains(std::string(tokens[at].text))) continue;
    if (at > 0 && (tokens[at - 1] == "." || tokens[at - 1] == "->")) continue;
    if (at > 1 && tokens[at - 1] == "::" && tokens[at - 2].end() == tokens[at - 1].begin &&
        (tokens[at - 2].kind == Token::Kind::kWord || tokens[at - 2] == ">")) {
      continue;
    }
    result += text.substr(copied, tokens[at].begin - copied);
    result += PrivateName(tokens[at].text, patch);
    copied = tokens[at].end();
  }
  return result += text.substr(copied);
}

std::string WithoutPrivateNames(std::string message) {
  for (size_t at = 0; (at = message.find(kPrivateMark, at)) != std::string::npos;) {
    message.erase(at, message.find_first_not_of("0123456789", at + kPrivateMark.size()) - at);
  }
  return message;
}

bool Mentions(std::string_view text, std::string_view word) {
  return Contains(text, word) &&
         std::ranges::any_of(Lex(text), [&](const Token& token) { return token == word; });
}

}  // namespace patchsieve
