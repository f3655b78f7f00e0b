#include "schema/body_matcher.h"

#include <algorithm>
#include <ranges>

#include "core/reason.h"
#include "core/text.h"
#include "schema/declarations.h"

namespace patchsieve {
namespace {

using Tokens = std::span<const Token>;
// The word after one of these.
constexpr std::string_view kNamesNoVariable = "struct union enum class . -> ::";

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

// Walks the old and the new tokens side by side.
class Matcher {
 public:
  Matcher(const SourceFile& file, size_t first, const PatchedText& patched, TokenRange after,
          const PrivateNames& renamed)
      : file_(file),
        patched_(patched),
        renamed_(renamed),
        old_(file.tokens()),
        new_(Tokens(patched.tokens()).first(after.end)),
        i_(first),
        j_(after.first) {}

  Match Run(size_t old_stop) && {
    const std::vector<Function>& functions = file_.functions();
    for (auto next = std::ranges::lower_bound(functions, i_ < old_stop ? old_[i_].begin : SIZE_MAX,
                                              {}, &Function::begin);
         next != functions.end() && next->body_end <= old_[old_stop - 1].end(); ++next) {
      if (const char* refusal = TakeFunction(*next)) return {refusal};
    }
    if (!MatchUpTo(old_stop) || j_ != new_.size()) return {reason::kOutsideFunction};
    return std::move(match_);
  }

 private:
  // The compiler must judge them too: C89 has none that start with two slashes.
  void KeepNewComments() {
    const std::string comments = patched_.CommentsBefore(j_);
    if (comments != file_.Slice(i_ == 0 ? 0 : old_[i_ - 1].end(), old_[i_].begin))
      match_.comments += comments;
  }

  bool MatchUpTo(size_t stop) {
    for (; i_ < stop; ++i_, ++j_) {
      if (j_ == new_.size() || !IsSameToken(old_[i_], new_[j_])) return false;
      if (old_[i_].spaced != new_[j_].spaced && file_.MayBeQuoted(i_)) return false;
      KeepNewComments();
    }
    return true;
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

  // Clang checks that the function's type stays the same.
  void TakeAddedConst(const Function& function, FunctionChange& change) {
    if (j_ + 1 >= new_.size() || new_[j_] != "const" || old_[i_] == "const" ||
        old_[i_].begin < function.name)
      return;
    const auto next = std::ranges::find_if(function.renamable_parameters,
                                           [&](size_t at) { return at >= old_[i_].begin; });
    if (next == function.renamable_parameters.end()) return;
    change.const_parameters.insert(
        function.parameters[next - function.renamable_parameters.begin()]);
    ++j_;
  }

  // The header must be the same, but for the names of its parameters and their own const.
  bool MatchHeader(const Function& function, FunctionChange& change) {
    if (!MatchUpTo(TokenAt(file_.tokens(), function.begin)) || j_ == new_.size()) return false;
    KeepNewComments();
    const size_t begin = new_[j_].begin;
    std::map<std::string, std::string> names;
    for (; old_[i_].begin < function.body_begin; ++i_, ++j_) {
      TakeAddedConst(function, change);
      if (j_ == new_.size()) return false;
      const std::string before(old_[i_].text), after(new_[j_].text);
      if (old_[i_].begin == function.name) change.name_in_header = new_[j_].begin - begin;
      const bool is_parameter = new_[j_].kind == Token::Kind::kWord && NamesParameter(function, i_);
      if (after != (is_parameter ? names.try_emplace(before, after).first->second : before))
        return false;
    }
    if (j_ == new_.size() || new_[j_] != "{") return false;
    change.header = patched_.Slice(begin, new_[j_].begin);
    std::erase_if(names, [&](const auto& pair) {
      return pair.first == pair.second && !change.const_parameters.contains(pair.first);
    });
    change.renamed_parameters = std::move(names);
    return true;
  }

  const char* TakeFunction(const Function& function) {
    FunctionChange change{&function};
    if (!MatchHeader(function, change)) return reason::kOutsideFunction;
    const Tokens before = old_.subspan(i_, TokenAt(file_.tokens(), function.body_end) - i_);
    const size_t begin = new_[j_].begin;
    i_ += before.size();
    if (change.renamed_parameters.empty() &&
        std::string_view(patched_.text()).substr(begin).starts_with(file_.BodyOf(function)) &&
        !MentionsAny(before, renamed_)) {
      j_ += before.size();
      return j_ <= new_.size() ? nullptr : reason::kOutsideFunction;
    }
    const std::optional<size_t> end = SkipBrackets(new_, j_);
    if (!end) return reason::kUnbalanced;
    const Tokens after = new_.subspan(j_, *end - j_);
    if (const char* obstacle = Obstacle(function, before, after)) return obstacle;
    if (change.renamed_parameters.empty())
      change.abridgements = PlanAbridgements(function, before, after);
    change.body = patched_.Slice(begin, new_[*end - 1].end());
    change.line = patched_.LineAt(begin);
    j_ = *end;
    if (HidesNames(change)) return reason::kNameClash;
    match_.changes.push_back(std::move(change));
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
  const PatchedText& patched_;
  const PrivateNames& renamed_;
  Tokens old_, new_;
  size_t i_, j_;  // The next old and new tokens.
  Match match_;
};

}  // namespace

PatchedText::PatchedText(const SourceFile& file, const Edit& edit, size_t begin, size_t old_end)
    : edit_(edit),
      text_(Apply(edit, file.text())),
      begin_(begin),
      end_(old_end + text_.size() - file.text().size()),
      first_line_(file.LineAt(begin)) {
  for (auto token = NextToken(text_, begin); token && token->begin < end_;
       token = NextToken(text_, token->end())) {
    tokens_.push_back(*token);
  }
  is_whole_ = end_ == text_.size() || (!tokens_.empty() && tokens_.back().end() == end_);
}

size_t PatchedText::LineAt(size_t offset) const {
  return first_line_ + std::count(text_.data() + begin_, text_.data() + offset, '\n');
}

std::string PatchedText::CommentsBefore(size_t token) const {
  const size_t begin = token == 0 ? begin_ : tokens_[token - 1].end(),
               end = token < tokens_.size() ? tokens_[token].begin : end_;
  if (end < edit_.offset || begin > edit_.offset + edit_.text.size()) return "";
  const std::string gap = Slice(begin, end);
  return Trim(gap).empty() ? "" : gap;
}

Match MatchBodies(const SourceFile& file, TokenRange before, const PatchedText& patched,
                  TokenRange after, const PrivateNames& renamed) {
  return Matcher(file, before.first, patched, after, renamed).Run(before.end);
}

bool IsSameToken(const Token& before, const Token& after) {
  if (before.text == after.text) return true;
  if (before.kind != Token::Kind::kDirective || after.kind != before.kind) return false;
  // A header's name has no tokens.
  const auto header_of = [](std::string_view text) {
    text.remove_prefix(std::min(text.find('<'), text.size()));
    return text.substr(0, text.find('>'));
  };
  if (DirectiveName(before) == "include" && header_of(before.text) != header_of(after.text))
    return false;
  // Space counts in a macro, but not around the directive's name.
  const auto words_of = [](const Token& directive) {
    std::vector<Token> words = Lex(directive.text.substr(1));
    for (Token& word : words | std::views::take(2)) word.spaced = true;
    return words;
  };
  // C89 has no comment that starts with two slashes.
  return (Contains(before.text, "//") || !Contains(after.text, "//")) &&
         std::ranges::equal(words_of(before), words_of(after), [](const Token& a, const Token& b) {
           return a.text == b.text && a.spaced == b.spaced;
         });
}

}  // namespace patchsieve
