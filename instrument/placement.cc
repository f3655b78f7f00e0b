#include "instrument/placement.h"

#include <algorithm>

#include "instrument/lexer.h"

namespace patchsieve {
namespace {

using Form = Placement::Form;
using Statements = std::span<const Statement>;

// A range of tokens, as the counts before and after it. Where those tokens are the same in both
// bodies, one Extent names the matching range in each.
struct Extent {
  size_t head = 0, tail = 0;
  bool operator==(const Extent&) const = default;
};

struct Side {
  explicit Side(const Outline& from) : outline(from), tokens(Lex(from.text)) {}

  size_t Head(const Statement& statement) const { return TokenAt(tokens, statement.begin); }
  size_t Tail(const Statement& statement) const {
    return tokens.size() - TokenAt(tokens, statement.end);
  }
  Extent ExtentOf(const Statement& statement) const { return {Head(statement), Tail(statement)}; }

  bool Holds(Extent extent) const {
    return extent.head + extent.tail <= tokens.size() &&
           ConditionalsPair(tokens, extent.head, tokens.size() - extent.tail);
  }

  // Without the pairs of these brackets that enclose all of it.
  Extent Unwrapped(Extent extent, std::string_view open, std::string_view close) const {
    for (;; extent = {extent.head + 1, extent.tail + 1}) {
      size_t at = extent.head;
      for (int depth = 0; at < tokens.size() - extent.tail; ++at) {
        depth += static_cast<int>(tokens[at] == open) - static_cast<int>(tokens[at] == close);
        if (depth == 0) break;
      }
      if (at == extent.head || at != tokens.size() - extent.tail - 1) return extent;
    }
  }

  std::pair<size_t, size_t> Bytes(Extent extent) const {
    const size_t begin = tokens[extent.head].begin;
    return {begin, std::max(begin, tokens[tokens.size() - extent.tail - 1].end())};
  }

  const Outline& outline;
  std::vector<Token> tokens;
};

class Placer {
 public:
  Placer(const Outline& before, const Outline& after) : old_(before), new_(after) {
    const size_t old_size = old_.tokens.size(), new_size = new_.tokens.size();
    const size_t most = std::min(old_size, new_size);
    while (same_.head < most && Same(same_.head, same_.head)) ++same_.head;
    while (same_.tail < most && Same(old_size - 1 - same_.tail, new_size - 1 - same_.tail)) {
      ++same_.tail;
    }
  }

  std::optional<Placement> Within(const Statement& before, const Statement& after) {
    if (before.syntax != after.syntax || before.kind != after.kind) return std::nullopt;
    if (before.kind == Statement::Kind::kBlock) return InBlock(before, after);
    for (const Statement& old_part : before.parts) {
      const Extent extent = old_.ExtentOf(old_part);
      for (const Statement& new_part : after.parts) {
        if (old_part.role != new_part.role || extent != new_.ExtentOf(new_part)) continue;
        if (!CoversDifference(extent)) continue;
        if (auto inner = Within(old_part, new_part)) return inner;
        const bool condition = old_part.kind == Statement::Kind::kCondition;
        return Swap(condition ? Form::kCondition : Form::kSubstatement, extent, {&old_part, 1},
                    {&new_part, 1});
      }
    }
    return std::nullopt;
  }

  // Of the placement that Within has returned.
  const std::optional<Placement>& addition() const { return addition_; }

 private:
  bool Same(size_t old_index, size_t new_index) const {
    const Token& before = old_.tokens[old_index];
    const Token& after = new_.tokens[new_index];
    if (before.text != after.text) return false;
    return before.spaced == after.spaced ||
           std::ranges::none_of(old_.outline.stringified, [&](const auto& range) {
             return range.first < before.begin && before.begin < range.second;
           });
  }

  bool CoversDifference(Extent extent) const {
    return extent.head <= same_.head && extent.tail <= same_.tail;
  }

  std::optional<Placement> InBlock(const Statement& before, const Statement& after) {
    Statements olds = before.parts, news = after.parts;
    size_t shared_ahead = 0;
    while (!olds.empty() && !news.empty() && SharedAhead(olds.front(), news.front())) {
      olds = olds.subspan(1);
      news = news.subspan(1);
      ++shared_ahead;
    }
    while (!olds.empty() && !news.empty() && SharedBehind(olds.back(), news.back())) {
      olds = olds.first(olds.size() - 1);
      news = news.first(news.size() - 1);
    }
    if (olds.empty() && news.empty()) return std::nullopt;
    const Extent extent = ExtentOf(olds, news);
    if (!CoversDifference(extent)) return std::nullopt;
    if (olds.size() == 1 && news.size() == 1 && old_.ExtentOf(olds[0]) == new_.ExtentOf(news[0])) {
      if (auto inner = Within(olds[0], news[0])) return inner;
    }
    // Braces end the scope and the life of what is declared in them. That is harmless only for
    // new names that nothing later uses, and whose objects are so plain that they can be captured.
    const bool declares = std::ranges::any_of(news, &Statement::declares);
    if (std::ranges::none_of(olds, &Statement::declares) &&
        !(declares && new_.outline.lacks_tail) &&
        std::ranges::all_of(news, [&](auto& part) { return part.last_use <= news.back().end; })) {
      auto placement = Swap(Form::kStatements, extent, olds, news);
      if (!placement || !declares || placement->new_capture) return placement;
    }
    olds = Statements(before.parts).subspan(shared_ahead);
    news = Statements(after.parts).subspan(shared_ahead);
    if (std::ranges::any_of(olds, &Statement::may_extend_earlier) ||
        std::ranges::any_of(news, &Statement::may_extend_earlier))
      return std::nullopt;
    return Swap(Form::kRestOfBlock, {extent.head, old_.Tail(before) + 1}, olds, news);
  }

  bool SharedAhead(const Statement& before, const Statement& after) const {
    const size_t end = old_.tokens.size() - old_.Tail(before);
    return end <= same_.head && end == new_.tokens.size() - new_.Tail(after) &&
           old_.Head(before) == new_.Head(after);
  }

  bool SharedBehind(const Statement& before, const Statement& after) const {
    const size_t length = old_.tokens.size() - old_.Head(before);
    return length <= same_.tail && length == new_.tokens.size() - new_.Head(after) &&
           old_.Tail(before) == new_.Tail(after);
  }

  Extent ExtentOf(Statements olds, Statements news) const {
    const auto of = [](const Side& side, Statements parts) {
      return parts.empty() ? Extent{SIZE_MAX, SIZE_MAX}
                           : Extent{side.Head(parts.front()), side.Tail(parts.back())};
    };
    const Extent before = of(old_, olds), after = of(new_, news);
    return {std::min(before.head, after.head), std::min(before.tail, after.tail)};
  }

  std::optional<Placement> Swap(Form form, Extent extent, Statements olds, Statements news) {
    addition_.reset();
    // A jump to a label inside would pass the site by.
    const auto enterable = [](const Statement& part) {
      return part.has_label || part.has_open_case;
    };
    if (std::ranges::any_of(olds, enterable) || std::ranges::any_of(news, enterable)) return {};
    if (!old_.Holds(extent) || !new_.Holds(extent)) return std::nullopt;
    Placement placement{form};
    std::tie(placement.old_begin, placement.old_end) = old_.Bytes(extent);
    std::tie(placement.new_begin, placement.new_end) = new_.Bytes(extent);
    if (form == Form::kRestOfBlock) {
      placement.old_end = old_.tokens[old_.tokens.size() - extent.tail].begin;
    } else {
      placement.old_capture = old_.outline.CaptureWhole(olds);
      placement.new_capture = new_.outline.CaptureWhole(news);
      if (olds.size() == 1 && news.size() == 1 && new_.ExtentOf(news[0]) == extent)
        form == Form::kCondition ? FindOperand(extent, news[0]) : FindGuard(extent, news[0]);
    }
    return placement;
  }

  void FindOperand(Extent extent, const Statement& condition) {
    for (size_t kept = 0; kept < condition.operands.size(); ++kept) {
      if (!HasOldCode(extent, condition.operands[kept], "(", ")")) continue;
      const Token& joint = new_.tokens[TokenAt(new_.tokens, condition.operands[0].end)];
      const bool is_and = joint == "&&";
      if (!is_and && joint != "||") return;
      const Form before = is_and ? Form::kAndBefore : Form::kOrBefore;
      const Form after = is_and ? Form::kAndAfter : Form::kOrAfter;
      return NoteAddition(kept == 0 ? after : before, extent, condition.operands[1 - kept]);
    }
  }

  void FindGuard(Extent extent, const Statement& branch) {
    if (branch.kind == Statement::Kind::kBlock && branch.parts.size() == 1)
      return FindGuard(extent, branch.parts[0]);
    const Extent whole = new_.ExtentOf(branch);
    if (new_.tokens[whole.head] != "if" || branch.parts.size() != 2) return;
    const Statement &condition = branch.parts[0], &guarded = branch.parts[1];
    if (condition.kind == Statement::Kind::kCondition && new_.Head(condition) == whole.head + 2 &&
        guarded.role == 1 && new_.Tail(guarded) == whole.tail &&
        HasOldCode(extent, guarded, "{", "}")) {
      NoteAddition(Form::kGuard, extent, condition);
    }
  }

  // Whether the new part is the old code at `extent`, but for brackets around either.
  bool HasOldCode(Extent extent, const Statement& part, std::string_view open,
                  std::string_view close) const {
    const Extent before = old_.Unwrapped(extent, open, close);
    const Extent after = new_.Unwrapped(new_.ExtentOf(part), open, close);
    const size_t length = old_.tokens.size() - before.head - before.tail;
    if (length != new_.tokens.size() - after.head - after.tail) return false;
    for (size_t n = 0; n < length; ++n) {
      if (!Same(before.head + n, after.head + n)) return false;
    }
    return true;
  }

  void NoteAddition(Form form, Extent extent, const Statement& condition) {
    if (!new_.Holds(new_.ExtentOf(condition))) return;
    Placement placement{form};
    std::tie(placement.old_begin, placement.old_end) = old_.Bytes(extent);
    std::tie(placement.new_begin, placement.new_end) = new_.Bytes(new_.ExtentOf(condition));
    placement.new_capture = new_.outline.CaptureWhole({&condition, 1});
    placement.old_capture = {Placement::NeutralOf(form)};
    addition_ = std::move(placement);
  }

  Side old_, new_;
  std::optional<Placement> addition_;
  Extent same_;  // The tokens that both bodies start with, and end with. The two may overlap.
};

}  // namespace

std::optional<Capture> Outline::CaptureWhole(std::span<const Statement> parts) const {
  const bool has_gap = !parts.empty() && std::ranges::any_of(emptied, [&](const Span& span) {
    return span.begin < parts.back().end && parts.front().begin < span.end;
  });
  return has_gap ? std::nullopt : capture(parts);
}

void Place(const Outline& before, const Outline& after, Comparison& comparison) {
  Placer placer(before, after);
  comparison.placement = placer.Within(before.body, after.body).value_or(Placement{});
  comparison.addition = placer.addition();
}

}  // namespace patchsieve
