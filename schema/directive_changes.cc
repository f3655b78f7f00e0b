#include "schema/directive_changes.h"

#include <algorithm>
#include <cctype>

#include "core/text.h"
#include "schema/alignment.h"
#include "schema/private_names.h"

namespace patchsieve {
namespace {

Span SpanOf(const std::vector<Token>& tokens, const Declaration& declaration) {
  return {tokens[declaration.first].begin, tokens[declaration.end - 1].end()};
}

bool HasIncludeGuard(const std::vector<Token>& tokens) {
  return tokens.size() > 2 && DirectiveName(tokens[0]) == "ifndef" &&
         DirectiveName(tokens[1]) == "define" && DirectiveName(tokens.back()) == "endif";
}

}  // namespace

std::string WithoutDirectiveChanges(std::string_view original, std::string_view patched,
                                    const std::vector<Function>& functions, bool is_cxx) {
  const std::vector<Token> old_tokens = Lex(original), new_tokens = Lex(patched);
  const std::vector<Declaration> olds = SplitDeclarations(old_tokens, is_cxx),
                                 news = SplitDeclarations(new_tokens, is_cxx);
  const auto pairs = Align({old_tokens, olds}, {new_tokens, news});
  if (!pairs) return std::string(patched);
  std::string text;
  size_t copied = 0;
  int depth = HasIncludeGuard(old_tokens) ? -1 : 0, added_depth = 0;
  for (const auto& [before, after, is_same] : *pairs) {
    const std::string_view directive =
        DirectiveName(before != nullptr ? old_tokens[before->first] : new_tokens[after->first]);
    // It changes no token, and yet the code.
    if (!is_same && !directive.empty() && (directive == "line" || std::isdigit(directive[0]) != 0))
      return std::string(patched);
    (before != nullptr ? depth : added_depth) += directive.starts_with("if") ? 1
                                                 : directive == "endif"      ? -1
                                                                             : 0;
    const Span old_span = before != nullptr ? SpanOf(old_tokens, *before) : Span{};
    const bool is_conditional =
        (depth > 0 || added_depth > 0) &&
        std::ranges::none_of(functions, [&](const Function& function) {
          return old_span.begin <= function.body_begin && function.body_begin < old_span.end;
        });
    if (after != nullptr) {
      const Span span = SpanOf(new_tokens, *after);
      const bool stays = is_same || (directive.empty() && !is_conditional);
      text += patched.substr(copied, (stays ? span.end : span.begin) - copied);
      copied = span.end;
      if (stays) continue;
    }
    if (before != nullptr && (!directive.empty() || is_conditional)) {
      if (!text.empty() && !text.ends_with('\n')) text += '\n';
      text += original.substr(old_span.begin, old_span.end - old_span.begin);
      if (copied == patched.size() || patched[copied] != '\n') text += '\n';
    }
  }
  return text += patched.substr(copied);
}

std::vector<Span> AddedDefaults(std::string_view original, std::string_view patched) {
  std::vector<Span> defaults;
  const std::vector<Token> tokens = Lex(patched);
  for (size_t at = 2; at < tokens.size(); ++at) {
    const Token &test = tokens[at - 2], &definition = tokens[at - 1];
    if (!DirectiveName(test).starts_with("if") || DirectiveName(definition) != "define" ||
        DirectiveName(tokens[at]) != "endif")
      continue;
    const std::vector<Token> words = LexIntoDirectives(definition.text);
    const Span span{test.begin, tokens[at].end()};
    if (words.size() > 1 && Mentions(test.text, words[1].text) &&
        !Contains(original, patched.substr(span.begin, span.end - span.begin)))
      defaults.push_back(span);
  }
  return defaults;
}

}  // namespace patchsieve
