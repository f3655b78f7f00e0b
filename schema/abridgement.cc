#include "schema/abridgement.h"

#include <algorithm>

namespace patchsieve {
namespace {

using TokenRun = std::span<const Token>;

std::string_view TextOf(TokenRun tokens) {
  return {tokens.front().text.begin(), tokens.back().text.end()};
}

// Whether the code after these tokens stands in the same brackets and #if groups as that before.
bool IsClosed(TokenRun tokens) {
  int depth = 0;
  for (const Token& token : tokens) {
    if (token == "(" || token == "[" || token == "{") ++depth;
    if (token == ")" || token == "]" || token == "}") --depth;
    if (depth < 0 || token.kind == Token::Kind::kDirective) return false;
  }
  return depth == 0;
}

// The tokens by which two bodies differ, widened to whole statements or heads of blocks.
class Stretch {
 public:
  Stretch(TokenRun before, TokenRun after) {
    const size_t most = std::min(before.size(), after.size());
    while (head_ + 1 < most && before[head_].text == after[head_].text) ++head_;
    while (head_ + tail_ < most && before.rbegin()[tail_].text == after.rbegin()[tail_].text)
      ++tail_;
    while (head_ > 1 && !before[head_ - 1].IsAmong("; { }")) --head_;
    // In the head of a for loop, a semicolon starts no statement.
    while (head_ > 1 && OpenParentheses(before.first(head_)) > 0) --head_;
    while (head_ > 1 && !before[head_ - 1].IsAmong("; { }")) --head_;
    // Of an if or a while, the condition is enough. Other statements are captured as a whole.
    const bool is_branch =
        before[head_].text == after[head_].text && before[head_].IsAmong("if else while");
    const auto is_whole = [&](TokenRun body) {
      return body.rbegin()[tail_].IsAmong(is_branch ? "; { } )" : "; { }") && IsClosed(Of(body));
    };
    while (tail_ > 1 && !(is_whole(before) && is_whole(after))) --tail_;
  }

  TokenRun Of(TokenRun body) const { return body.subspan(head_, body.size() - head_ - tail_); }
  size_t head() const { return head_; }
  size_t tail() const { return tail_; }

 private:
  static ptrdiff_t OpenParentheses(TokenRun tokens) {
    return std::ranges::count(tokens, "(", &Token::text) -
           std::ranges::count(tokens, ")", &Token::text);
  }

  size_t head_ = 0, tail_ = 0;  // Counts of tokens outside it.
};

// Judged by the first two tokens of each statement. When unsure, it says yes.
bool MayDeclare(TokenRun statements) {
  int depth = 0;
  for (size_t at = 0; at + 1 < statements.size(); ++at) {
    const Token& token = statements[at];
    const bool starts = at == 0 || (depth == 0 && statements[at - 1].IsAmong("; { } :"));
    depth += static_cast<int>(token == "(") - static_cast<int>(token == ")");
    if (!starts || token.kind != Token::Kind::kWord ||
        token.IsAmong("if else for while do switch case default return goto throw delete")) {
      continue;
    }
    if (!statements[at + 1].IsAmong("; ( [ . -> = ++ -- += -= *= /= |= &= ^= << <<= >>="))
      return true;
  }
  return false;
}

Abridgement Plan(const Function& function, const std::vector<Span>& spare, const Stretch& stretch,
                 TokenRun before, TokenRun after) {
  const auto index_at = [&](size_t offset) -> size_t {
    return std::ranges::lower_bound(before, function.body_begin + offset, {}, &Token::begin) -
           before.begin();
  };
  // The neighbours stay, since a patch may go on with one, as with an else.
  const size_t end = before.size() - stretch.tail();
  size_t last_before = 0, first_after = before.size();
  for (const Span& span : spare) {
    const size_t from = index_at(span.begin), to = index_at(span.end);
    if (to <= stretch.head()) last_before = std::max(last_before, to);
    if (from >= end) first_after = std::min(first_after, from);
  }
  const bool keeps_tail = MayDeclare(stretch.Of(before)) || MayDeclare(stretch.Of(after));

  Abridgement plan;
  size_t covered = 0;
  for (const Span& span : spare) {
    const size_t from = index_at(span.begin), to = index_at(span.end);
    const bool follows = from > first_after;
    // After a patch that ends in `do`, a while loop is that statement's end.
    if (from < covered || from >= to ||
        (follows ? keeps_tail || before[from] == "while" : to >= last_before) ||
        !IsClosed(before.subspan(from, to - from))) {
      continue;
    }
    // White space and comments count too, for a macro's # and for C89.
    const size_t shift = follows ? after.size() - before.size() : 0;
    if (TextOf(before.subspan(from, to - from)) != TextOf(after.subspan(from + shift, to - from)))
      continue;
    covered = to;
    plan.old_spans.push_back(
        {before[from].begin - before[0].begin, before[to - 1].end() - before[0].begin});
    plan.new_spans.push_back(
        {after[from + shift].begin - after[0].begin, after[to + shift - 1].end() - after[0].begin});
    plan.lacks_tail |= follows;
  }
  return plan;
}

}  // namespace

Abridgements PlanAbridgements(const Function& function, TokenRun before, TokenRun after) {
  if (function.spare_statements.empty() || function.deduced || function.templated) return {};
  const Stretch stretch(before, after);
  const Abridgement shortest = Plan(function, function.spare_statements, stretch, before, after);
  if (function.setting_statements.empty()) return {shortest, shortest};
  std::vector<Span> idle;
  std::ranges::set_difference(function.spare_statements, function.setting_statements,
                              std::back_inserter(idle));
  return {shortest, Plan(function, idle, stretch, before, after)};
}

std::string EmptyStatements(std::string body, const std::vector<Span>& spans) {
  for (const Span& span : spans) {
    std::replace_if(&body[span.begin], &body[span.end], [](char c) { return c != '\n'; }, ' ');
    body[span.begin] = ';';
  }
  return body;
}

}  // namespace patchsieve
