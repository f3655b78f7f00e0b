#include "schema/source_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <span>

#include "core/text.h"

namespace patchsieve {
namespace {

std::optional<size_t> LineSetBy(const Token& directive) {
  if (directive.kind != Token::Kind::kDirective) return std::nullopt;
  std::optional<Token> word = NextToken(directive.text, 1);
  if (word && *word == "line") word = NextToken(directive.text, word->end());
  size_t line = 0;
  if (!word || std::from_chars(word->text.begin(), word->text.end(), line).ec != std::errc()) {
    return std::nullopt;
  }
  return line;
}

std::span<const Token> TokensOfBody(const std::vector<Token>& tokens, const Function& function) {
  return {tokens.data() + TokenAt(tokens, function.body_begin),
          tokens.data() + TokenAt(tokens, function.body_end)};
}

}  // namespace

SourceFile::SourceFile(std::string path, std::string text, std::vector<Function> functions,
                       bool is_cxx, const ResolvedBranches::IsCertain& is_certain,
                       IsUnshared is_unshared, IsQuoting is_quoting, const std::set<size_t>& linked)
    : branches_(text, functions, is_certain),
      path_(std::move(path)),
      text_(branches_.Resolve(std::move(text))),
      is_cxx_(is_cxx),
      is_unshared_(std::move(is_unshared)),
      is_quoting_(std::move(is_quoting)),
      tokens_(Lex(text_)),
      declarations_(SplitDeclarations(tokens_, is_cxx)),
      line_starts_{0} {
  for (Declaration& each : declarations_) {
    each.is_external |= linked.lower_bound(tokens_[each.first].begin) !=
                        linked.lower_bound(tokens_[each.end - 1].end());
  }
  const auto is_token = [&](size_t offset, std::string_view spelling) {
    const size_t index = TokenAt(tokens_, offset);
    return index < tokens_.size() && tokens_[index].begin == offset && tokens_[index] == spelling;
  };
  std::ranges::stable_sort(functions, {}, &Function::body_begin);
  for (Function& function : functions) {
    if (!functions_.empty() && functions_.back().body_begin == function.body_begin) {
      // Translation units may read one function differently; the most careful reading holds.
      Function& known = functions_.back();
      known.constant |= function.constant;
      known.deduced |= function.deduced;
      std::ranges::copy(function.tight_loops, std::back_inserter(known.tight_loops));
      known.tail_recursive |= function.tail_recursive;
      known.may_be_left_out |= function.may_be_left_out;
      known.warns_unlike_copy |= function.warns_unlike_copy;
      known.has_lasting_statement |= function.has_lasting_statement;
      std::erase_if(known.uses,
                    [&](const std::string& use) { return !function.uses.contains(use); });
      known.renamable &= function.renamable && function.begin == known.begin;
      if (known.spare_statements != function.spare_statements) known.spare_statements.clear();
      known.setting_statements.merge(function.setting_statements);
    } else if (is_token(function.body_begin, "{") && is_token(function.body_end - 1, "}") &&
               (functions_.empty() || functions_.back().body_end <= function.begin)) {
      functions_.push_back(std::move(function));
    }
  }
  for (size_t at = text_.find('\n'); at != std::string::npos; at = text_.find('\n', at + 1)) {
    line_starts_.push_back(at + 1);
  }
  renumberings_.emplace_back(0, 1);
  for (const Token& token : tokens_) {
    if (const auto line = LineSetBy(token)) renumberings_.emplace_back(token.end() + 1, *line);
  }
}

bool SourceFile::IsOnlyHere(std::string_view name) const {
  const auto defines = [&](const Declaration& each) {
    return each.is_definition && std::ranges::count(each.names, name) > 0;
  };
  return std::ranges::any_of(declarations_, defines) && is_unshared_(name);
}

bool SourceFile::MayBeQuoted(size_t token) const {
  for (size_t open = 1; open < token; ++open) {
    if (tokens_[open] != "(") continue;
    const size_t end = SkipBrackets(tokens_, open).value_or(tokens_.size());
    // The macro may be an argument of another.
    if (token < end) {
      return std::any_of(&tokens_[open - 1], tokens_.data() + end,
                         [&](const Token& each) { return is_quoting_(each.text); });
    }
    open = end - 1;
  }
  return false;
}

size_t SourceFile::LineAt(size_t offset) const {
  const auto [from, line] = *std::prev(
      std::ranges::upper_bound(renumberings_, offset, {}, &std::pair<size_t, size_t>::first));
  return line + (std::ranges::upper_bound(line_starts_, offset) -
                 std::ranges::upper_bound(line_starts_, from));
}

size_t SourceFile::FirstTokenOf(const Function& function) const {
  const auto ends_declaration = [](const Token& token) {
    return token == ";" || token == "{" || token == "}" || token == ":" ||
           token.kind == Token::Kind::kDirective;
  };
  size_t first = TokenAt(tokens_, function.begin);
  while (first > 0 && !ends_declaration(tokens_[first - 1])) --first;
  return first;
}

bool SourceFile::HasDirective(const Function& function) const {
  return std::ranges::any_of(TokensOfBody(tokens_, function),
                             [](auto& token) { return token.kind == Token::Kind::kDirective; });
}

bool SourceFile::HasStatefulDirective(const Function& function) const {
  return std::ranges::any_of(TokensOfBody(tokens_, function), IsStateful);
}

bool IsStateful(const Token& token) {
  if (token.kind != Token::Kind::kDirective) return token == "_Pragma";
  const std::string_view name = DirectiveName(token);
  return !name.starts_with("if") && !name.starts_with("el") && name != "endif" && name != "error" &&
         name != "warning" && !name.empty();
}

std::string LineMarker(size_t line, std::string_view name) {
  if (name.empty()) return fmt::format("\n#line {}\n", line);
  return fmt::format("\n#line {} \"{}\"\n", line,
                     ReplaceAll(ReplaceAll(std::string(name), "\\", "\\\\"), "\"", "\\\""));
}

std::string Insert(const SourceFile& file, std::vector<Insertion>& insertions, bool rename) {
  // A skipped #if group counts the added lines, and ignores the #line that makes up for them.
  std::vector<Insertion> after_conditionals;
  for (const Token& token : file.tokens()) {
    const std::string_view name = DirectiveName(token);
    if (name.starts_with("el") || name == "endif") after_conditionals.push_back({token.end()});
  }
  std::vector<Insertion*> order;
  for (auto* list : {&after_conditionals, &insertions}) {
    for (Insertion& insertion : *list) order.push_back(&insertion);
  }
  std::ranges::stable_sort(order, {}, &Insertion::offset);

  std::string result;
  size_t copied = 0;
  for (Insertion* insertion : order) {
    // A byte-order mark is allowed only at the very start.
    const bool at_mark = insertion->offset == 0 && file.text().starts_with("\xef\xbb\xbf");
    const size_t offset = at_mark ? 3 : insertion->offset;
    result += file.Slice(copied, offset);
    copied = offset;
    insertion->landed = result.size();
    result += insertion->text + LineMarker(file.LineAt(offset), rename ? file.path() : "");
  }
  return result += file.Slice(copied, file.text().size());
}

}  // namespace patchsieve
