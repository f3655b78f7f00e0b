#include "schema/definition_diff.h"

#include <algorithm>
#include <deque>
#include <utility>

#include "core/reason.h"
#include "schema/alignment.h"
#include "schema/body_matcher.h"

namespace patchsieve {
namespace {

using Kind = Declaration::Kind;
using Tokens = std::span<const Token>;

// The language looks for members of these names, where no code spells them.
constexpr std::string_view kImplicitlyUsed =
    "begin end get value type promise_type await_transform await_ready await_suspend await_resume "
    "get_return_object_on_allocation_failure return_void return_value yield_value";

struct Pair : DeclarationPair {
  bool is_copied = false;  // The patch gets its own, or none.
};

// Whether the code has no bearing on how the text after it is read.
bool IsSelfContained(Tokens tokens, const Declaration& declaration) {
  if (declaration.kind != Kind::kCode) return true;
  tokens = TokensOf(tokens, declaration);
  for (std::optional<size_t> at = 0; *at < tokens.size();) {
    // A copy starts a line, where a stray # would start a directive.
    if (tokens[*at].IsAmong(") ] } #")) return false;
    at = tokens[*at].IsAmong("( [ {") ? SkipBrackets(tokens, *at) : *at + 1;
    if (!at) return false;
  }
  return std::ranges::none_of(tokens, IsStateful) &&
         ConditionalsPair({tokens.begin(), tokens.end()}, 0, tokens.size());
}

class Differ {
 public:
  Differ(const SourceFile& file, const Edit& edit, PrivateNames inherited)
      : file_(file),
        patched_(file, edit, 0, file.text().size()),
        olds_(file.declarations()),
        news_(SplitDeclarations(patched_.tokens(), file.is_cxx())),
        replaced_(std::move(inherited)) {
    patch_.file = &file;
  }

  std::variant<FilePatch, Refusal> Run(ChangedClasses classes) && {
    if (std::ranges::count(patched_.tokens(), Token::Kind::kBroken, &Token::kind) !=
        std::ranges::count(file_.tokens(), Token::Kind::kBroken, &Token::kind))
      return Refusal{reason::kUnbalanced};
    if (!Align(olds_, news_)) return Refusal{reason::kOutsideFunction};
    if (classes == ChangedClasses::kGainMembers && file_.is_cxx()) OpenClasses();
    if (!CopyWhatDiffers() || !CopyUsers()) return Refusal{reason::kOutsideFunction};
    if (const char* refusal = Collect()) return Refusal{refusal};
    return std::move(patch_);
  }

 private:
  bool Align(const std::vector<Declaration>& olds, const std::vector<Declaration>& news) {
    const auto pairs = patchsieve::Align({file_.tokens(), olds}, {patched_.tokens(), news});
    if (!pairs) return false;
    for (const DeclarationPair& pair : *pairs) pairs_.push_back({pair});
    return true;
  }

  // Puts the pieces of each class that has changed outside its functions' bodies in its place.
  void OpenClasses() {
    for (const Pair& pair : std::exchange(pairs_, {})) {
      const bool differs = pair.before != nullptr && pair.after != nullptr && !pair.is_same &&
                           MatchOf(pair).refusal != nullptr;
      if (!differs || !AlignMembers(pair)) pairs_.push_back(pair);
    }
  }

  bool AlignMembers(const Pair& pair) {
    const auto& olds = members_.emplace_back(SplitClass(file_.tokens(), *pair.before));
    const auto& news = members_.emplace_back(SplitClass(patched_.tokens(), *pair.after));
    return !olds.empty() && !news.empty() && Align(olds, news);
  }

  Match MatchOf(const Pair& pair) const {
    return MatchBodies(file_, {pair.before->first, pair.before->end}, patched_,
                       {pair.after->first, pair.after->end}, replaced_);
  }

  bool CopyWhatDiffers() {
    for (Pair& pair : pairs_) {
      const bool stays = pair.before != nullptr && pair.after != nullptr &&
                         (pair.is_same || MatchOf(pair).refusal == nullptr);
      // Where a body cannot be woven, a function that is local to the file can still be copied.
      if (!stays && !Copy(pair) && !IsOnlyBodyAtFault(pair)) return false;
    }
    return true;
  }

  bool IsOnlyBodyAtFault(const Pair& pair) const {
    return pair.before != nullptr && pair.after != nullptr &&
           MatchOf(pair).refusal != std::string_view(reason::kOutsideFunction);
  }

  static bool IsAssertion(Tokens tokens, const Declaration& declaration) {
    return tokens[declaration.first].IsAmong("static_assert _Static_assert ;");
  }

  static bool IsNamed(Tokens tokens, const Declaration& declaration) {
    return (!declaration.names.empty() || IsAssertion(tokens, declaration)) &&
           IsSelfContained(tokens, declaration);
  }

  bool AddMember(Pair& pair) {
    const Declaration& after = *pair.after;
    if (after.member.empty() || Token{after.member}.IsAmong(kImplicitlyUsed) ||
        !IsSelfContained(patched_.tokens(), after))
      return false;
    for (const std::string_view name : after.names)
      patch_.names[std::string(name)].is_member = true;
    PrivateUse& use = patch_.names[std::string(after.member)];
    use.is_defined |= after.is_definition;
    return pair.is_copied = use.is_member = true;
  }

  bool IsExternal(const Declaration& declaration) const {
    return declaration.is_external && std::ranges::any_of(declaration.names, [&](auto name) {
             return !file_.IsOnlyHere(name);
           });
  }

  bool Copy(Pair& pair) {
    if (pair.before == nullptr && (pair.after->is_in_class || !pair.after->member.empty()))
      return AddMember(pair);
    if (pair.before != nullptr && pair.before->is_in_class) return false;
    if (pair.before != nullptr &&
        (IsExternal(*pair.before) || !IsNamed(file_.tokens(), *pair.before)))
      return false;
    if (const Declaration* after = pair.after;
        after != nullptr && (after->kind == Kind::kOtherDirective ||
                             (after->kind == Kind::kCode && !IsNamed(patched_.tokens(), *after))))
      return false;
    pair.is_copied = true;
    for (const Declaration* side : {pair.before, pair.after}) {
      if (side == nullptr) continue;
      for (const std::string_view name : side->names) {
        PrivateUse& use = patch_.names[std::string(name)];
        use.is_macro |= side->kind == Kind::kMacro;
        use.is_external |= IsExternal(*side);
        use.is_defined |= side == pair.after && side->is_definition;
      }
    }
    return true;
  }

  bool UsesOutsideBodies(const Declaration& declaration) const {
    const Tokens tokens = file_.tokens();
    const std::vector<Function>& functions = file_.functions();
    size_t from = declaration.first;
    for (auto function =
             std::ranges::lower_bound(functions, tokens[from].begin, {}, &Function::begin);
         function != functions.end() && function->body_end <= tokens[declaration.end - 1].end();
         ++function) {
      if (MentionsAny(tokens.subspan(from, TokenAt(file_.tokens(), function->body_begin) - from),
                      replaced_))
        return true;
      from = TokenAt(file_.tokens(), function->body_end);
    }
    return MentionsAny(tokens.subspan(from, declaration.end - from), replaced_);
  }

  // Until nothing is left that uses the unpatched form of a private name.
  bool CopyUsers() {
    for (size_t known = SIZE_MAX;
         std::exchange(known, patch_.names.size()) != patch_.names.size();) {
      for (const Declaration& declaration : olds_) {
        for (const std::string_view name : declaration.names) {
          const auto use = patch_.names.find(name);
          if (use == patch_.names.end()) continue;
          use->second.replaces = true;
          replaced_[use->first] = use->second;
        }
      }
      for (Pair& pair : pairs_) {
        if (pair.is_copied || !MentionsAny(TokensOf(file_.tokens(), *pair.before), replaced_))
          continue;
        if ((UsesOutsideBodies(*pair.before) || MatchOf(pair).refusal != nullptr) && !Copy(pair))
          return false;
      }
    }
    return true;
  }

  size_t OffsetAfter(size_t index) const {
    const auto next = std::find_if(pairs_.begin() + static_cast<ptrdiff_t>(index), pairs_.end(),
                                   [](const Pair& pair) { return pair.before != nullptr; });
    return next == pairs_.end() ? file_.text().size() : file_.tokens()[next->before->first].begin;
  }

  const char* Collect() {
    for (size_t index = 0; index < pairs_.size();) {
      const Pair& pair = pairs_[index];
      if (pair.is_copied) {
        if (const char* refusal = TakeCopies(index)) return refusal;
        continue;
      }
      Match match = MatchOf(pair);
      if (match.refusal != nullptr) return match.refusal;
      std::ranges::move(match.changes, std::back_inserter(patch_.changes));
      patch_.comments += match.comments;
      ++index;
    }
    patch_.comments += patched_.CommentsBefore(patched_.tokens().size());
    return nullptr;
  }

  void NoteReplaced(const Declaration& declaration) {
    const Span span{file_.tokens()[declaration.first].begin,
                    file_.tokens()[declaration.end - 1].end()};
    patch_.replaced.push_back(span);
    // A prototype has its definition's name. In C++ a variable can look like one.
    const auto is_declared = [&](const Function& function) {
      return declaration.is_definition
                 ? function.body_end == span.end
                 : !file_.is_cxx() && declaration.names ==
                                          std::vector{NextToken(file_.text(), function.name)->text};
    };
    patch_.replaces_data |=
        declaration.kind != Kind::kMacro && std::ranges::none_of(file_.functions(), is_declared);
  }

  // Neighbouring copies are one helper, in which each #if and each namespace must end.
  const char* TakeCopies(size_t& index) {
    const size_t offset = OffsetAfter(index);
    std::optional<Span> text;
    int open = 0;
    for (; index < pairs_.size() && pairs_[index].is_copied; ++index) {
      const Declaration *before = pairs_[index].before, *after = pairs_[index].after;
      if (before != nullptr) NoteReplaced(*before);
      if (after == nullptr) continue;
      const Tokens tokens = TokensOf(patched_.tokens(), *after);
      const std::optional<size_t> last = EndOfInclude(index);
      if (!text || last) patch_.comments += patched_.CommentsBefore(after->first);
      if (last) {
        index = *last;
        const Span span{tokens[0].begin, patched_.tokens()[pairs_[index].after->first].end()};
        if (open > 0 || !AddHelper(offset, std::exchange(text, {})) || !AddInclude(offset, span))
          return reason::kPreprocessor;
        continue;
      }
      open += after->kind == Kind::kOpen ? 1 : after->kind == Kind::kClose ? -1 : 0;
      if (open < 0) return reason::kOutsideFunction;
      text = {text ? text->begin : tokens.front().begin, tokens.back().end()};
    }
    return open == 0 && AddHelper(offset, text) ? nullptr : reason::kOutsideFunction;
  }

  // The last pair of the new #include that starts here. A new #if group that holds only includes
  // counts as one, since it acts as a header with that text would.
  std::optional<size_t> EndOfInclude(size_t index) const {
    bool includes = false;
    for (int depth = 0; index < pairs_.size() && pairs_[index].before == nullptr; ++index) {
      const Declaration& added = *pairs_[index].after;
      if (added.kind != Kind::kInclude && added.kind != Kind::kConditional) break;
      includes |= added.kind == Kind::kInclude;
      const std::string_view name = DirectiveName(patched_.tokens()[added.first]);
      depth += name.starts_with("if") ? 1 : name == "endif" ? -1 : 0;
      if (depth <= 0) return includes ? std::optional(index) : std::nullopt;
    }
    return std::nullopt;
  }

  // A schema has each include once at one place, so a patch cannot have it twice.
  bool AddInclude(size_t offset, Span span) {
    std::string text = patched_.Slice(span.begin, span.end);
    if (std::ranges::any_of(patch_.helpers, [&](const Helper& helper) {
          return helper.offset == offset && helper.text == text;
        }))
      return false;
    patch_.helpers.push_back({offset, patched_.LineAt(span.begin), std::move(text), true});
    return true;
  }

  bool AddHelper(size_t offset, std::optional<Span> span) {
    if (!span) return true;
    patch_.helpers.push_back(
        {offset, patched_.LineAt(span->begin), patched_.Slice(span->begin, span->end)});
    const std::vector<Token> tokens = Lex(patch_.helpers.back().text);
    return ConditionalsPair(tokens, 0, tokens.size());
  }

  const SourceFile& file_;
  const PatchedText patched_;
  const std::vector<Declaration>& olds_;
  const std::vector<Declaration> news_;
  std::deque<std::vector<Declaration>> members_;
  std::vector<Pair> pairs_;
  PrivateNames replaced_;
  FilePatch patch_;
};

}  // namespace

std::variant<FilePatch, Refusal> DiffDefinitions(const SourceFile& file, const Edit& edit,
                                                 const PrivateNames& inherited,
                                                 ChangedClasses classes) {
  return Differ(file, edit, inherited).Run(classes);
}

}  // namespace patchsieve
