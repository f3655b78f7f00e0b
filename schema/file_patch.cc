#include "schema/file_patch.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/reason.h"
#include "schema/body_matcher.h"
#include "schema/definition_diff.h"

namespace patchsieve {
namespace {

// Reads only from the last function before the edit to the first one after it.
Match MatchAround(const SourceFile& file, const Edit& edit) {
  const std::vector<Function>& functions = file.functions();
  const auto next = std::ranges::upper_bound(functions, edit.offset, {}, &Function::body_end);
  const auto last =
      std::ranges::upper_bound(functions, edit.offset + edit.length, {}, &Function::body_end);
  const size_t begin = next == functions.begin() ? 0 : std::prev(next)->body_end;
  const size_t end = last == functions.end() ? file.text().size() : last->body_end;
  const PatchedText patched(file, edit, begin, end);
  if (!patched.is_whole()) return {reason::kUnbalanced};
  Match match = MatchBodies(file, {TokenAt(file.tokens(), begin), TokenAt(file.tokens(), end)},
                            patched, {0, patched.tokens().size()});
  match.comments += patched.CommentsBefore(patched.tokens().size());
  return match;
}

}  // namespace

std::string_view FunctionChange::name() const {
  const std::optional<Token> token = NextToken(header, name_in_header);
  return token ? token->text : "";
}

bool Helper::IsGuardedInclude() const {
  return is_include && DirectiveName(*NextToken(text, 0)) != "include";
}

std::string Helper::IncludeKey() const {
  return fmt::format("{}:{}:{}", offset, IsGuardedInclude() ? line : 0, text);
}

std::vector<std::string_view> FilePatch::Texts() const {
  std::vector<std::string_view> texts;
  texts.reserve(helpers.size() + changes.size());
  for (const Helper& helper : helpers) texts.emplace_back(helper.text);
  for (const FunctionChange& change : changes) texts.emplace_back(change.body);
  return texts;
}

bool FilePatch::ReplacesNames() const {
  return std::ranges::any_of(names, [](const auto& each) { return each.second.replaces; });
}

std::variant<FilePatch, Refusal> Decompose(const SourceFile& file, const Edit& written,
                                           const PrivateNames& inherited, ChangedClasses classes) {
  const std::optional<Edit> edit = file.branches().Resolve(written);
  if (!edit) return Refusal{reason::kOutsideFunction};
  if (MentionsAny(file.tokens(), inherited))
    return DiffDefinitions(file, *edit, inherited, classes);
  Match match = MatchAround(file, *edit);
  if (match.refusal == nullptr)
    return FilePatch{
        .file = &file, .changes = std::move(match.changes), .comments = std::move(match.comments)};
  if (match.refusal != std::string_view(reason::kOutsideFunction)) return Refusal{match.refusal};
  return DiffDefinitions(file, *edit, {}, classes);
}

const char* MakePrivate(FilePatch& parts, const PrivateNames& names, size_t patch) {
  if (names.empty()) return nullptr;
  parts.names = names;
  for (Helper& helper : parts.helpers) {
    // What an include brings is examined without the patch's own macros.
    if (helper.IsGuardedInclude() && MentionsAny(Lex(helper.text), names))
      return reason::kPreprocessor;
    helper.text = Privatize(helper.text, names, patch);
  }
  for (FunctionChange& change : parts.changes) {
    if (MentionsAny(Lex(change.header), names)) return reason::kNameClash;
    change.body = Privatize(change.body, names, patch);
    change.abridgements = {};
  }
  return nullptr;
}

}  // namespace patchsieve
