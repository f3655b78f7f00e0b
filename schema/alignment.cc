#include "schema/alignment.h"

#include <algorithm>

#include "schema/body_matcher.h"

namespace patchsieve {
namespace {

using Tokens = std::span<const Token>;

constexpr int kAlike = 1, kSame = 2;

// Where there are no names, the tokens before the first brace stand for them.
int Likeness(Tokens old_all, const Declaration& before, Tokens new_all, const Declaration& after) {
  const Tokens old_tokens = TokensOf(old_all, before), new_tokens = TokensOf(new_all, after);
  const auto [differs, other] = std::ranges::mismatch(old_tokens, new_tokens, IsSameToken);
  if (differs == old_tokens.end() && other == new_tokens.end()) return kSame;
  if (before.kind != after.kind || before.names != after.names) return 0;
  const bool is_alike =
      before.names.empty()
          ? before.kind == Declaration::Kind::kCode &&
                std::any_of(old_tokens.begin(), differs, [](auto& token) { return token == "("; })
          : before.is_definition == after.is_definition;
  return is_alike ? kAlike : 0;
}

}  // namespace

Tokens TokensOf(Tokens all, const Declaration& declaration) {
  return all.subspan(declaration.first, declaration.end - declaration.first);
}

// A longest common subsequence, in which an equal pair counts twice.
std::optional<std::vector<DeclarationPair>> Align(const DeclaredText& before,
                                                  const DeclaredText& after) {
  constexpr size_t kMostCells = 4'000'000;
  const std::vector<Declaration>&olds = before.declarations, &news = after.declarations;
  const auto likeness = [&](size_t old_index, size_t new_index) {
    return Likeness(before.tokens, olds[old_index], after.tokens, news[new_index]);
  };
  std::vector<DeclarationPair> pairs;
  size_t head = 0, old_end = olds.size(), new_end = news.size();
  for (; head < std::min(old_end, new_end) && likeness(head, head) == kSame; ++head)
    pairs.push_back({&olds[head], &news[head], true});
  while (head < std::min(old_end, new_end) && likeness(old_end - 1, new_end - 1) == kSame)
    --old_end, --new_end;
  const size_t rows = old_end - head, columns = new_end - head;
  if (rows * columns > kMostCells) return std::nullopt;
  std::vector best(rows + 1, std::vector<int>(columns + 1));
  for (size_t row = rows; row-- > 0;) {
    for (size_t column = columns; column-- > 0;) {
      best[row][column] =
          std::max({best[row + 1][column], best[row][column + 1],
                    best[row + 1][column + 1] + likeness(head + row, head + column)});
    }
  }
  for (size_t row = 0, column = 0; row < rows || column < columns;) {
    const int here = row < rows && column < columns ? likeness(head + row, head + column) : 0;
    const bool joins = here > 0 && best[row][column] == best[row + 1][column + 1] + here;
    const bool adds = !joins && column < columns && best[row][column] == best[row][column + 1];
    pairs.push_back({adds ? nullptr : &olds[head + row++],
                     joins || adds ? &news[head + column++] : nullptr, joins && here == kSame});
  }
  for (; old_end < olds.size(); ++old_end, ++new_end)
    pairs.push_back({&olds[old_end], &news[new_end], true});
  return pairs;
}

}  // namespace patchsieve
