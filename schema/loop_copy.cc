#include "schema/loop_copy.h"

#include <algorithm>
#include <span>

namespace patchsieve {
namespace {

// A label that a macro hides fails the schema's build, and so costs only time.
bool CanRepeat(std::span<const Token> loop) {
  for (size_t at = 0; at < loop.size(); ++at) {
    const bool is_label = at > 1 && loop[at] == ":" && loop[at - 2].IsAmong("; { } ) else do");
    if (is_label || loop[at].kind == Token::Kind::kDirective ||
        loop[at].IsAmong("case static asm __asm __asm__"))
      return false;
  }
  return true;
}

}  // namespace

std::vector<Span> CopyableLoops(const SourceFile& file, const Function& function) {
  const std::vector<Token>& tokens = file.tokens();
  std::vector<Span> loops;
  for (const Span& loop : function.tight_loops) {
    const size_t begin = TokenAt(tokens, function.body_begin + loop.begin);
    size_t end = TokenAt(tokens, function.body_begin + loop.end);
    // What else may stand before it, such as a pragma, would not apply to a block.
    if (begin == 0 || end <= begin || end >= tokens.size() ||
        !tokens[begin].IsAmong("for while do") || !tokens[begin - 1].IsAmong("; { }"))
      continue;
    if (tokens[end] == ";") ++end;
    if (tokens[end - 1].IsAmong("; }") && CanRepeat({&tokens[begin], end - begin}))
      loops.push_back({tokens[begin].begin, tokens[end - 1].end()});
  }
  return loops;
}

std::optional<Span> PatchedLoop(const SourceFile& file, const FunctionChange& change, Span loop) {
  const auto tokens_in = [&](size_t begin, size_t end) {
    const size_t first = TokenAt(file.tokens(), begin);
    return std::span(file.tokens()).subspan(first, TokenAt(file.tokens(), end) - first);
  };
  const auto same = [](std::span<const Token> one, std::span<const Token> other) {
    return std::ranges::equal(one, other, {}, &Token::text, &Token::text);
  };
  const auto head = tokens_in(change.function->body_begin, loop.begin),
             tail = tokens_in(loop.end, change.function->body_end);
  const std::vector<Token> tokens = Lex(change.body);
  const std::span body(tokens);
  if (body.size() <= head.size() + tail.size() || !same(head, body.first(head.size())) ||
      !same(tail, body.last(tail.size())))
    return std::nullopt;
  const auto patched = body.subspan(head.size(), body.size() - head.size() - tail.size());
  if (!CanRepeat(patched)) return std::nullopt;
  return Span{patched.front().begin, patched.back().end()};
}

}  // namespace patchsieve
