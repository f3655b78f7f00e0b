#include "worker/native/brought_declarations.h"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "core/text.h"
#include "schema/alignment.h"

namespace patchsieve {
namespace {

using Tokens = std::span<const Token>;
using Words = std::unordered_set<std::string_view>;

constexpr std::string_view kClassKeys = "class struct union";

// One declaration at namespace scope.
struct Entry {
  Tokens tokens;
  std::vector<std::string_view> names;
  std::string scope;
  size_t hash = 0;           // Of its scope and its tokens.
  bool is_standard = false;  // From the language's own library, or from a C header of the system's.

  Tokens Head() const { return {tokens.begin(), std::ranges::find(tokens, "{", &Token::text)}; }

  // Empty unless it defines a class. A specialization gives its template's name.
  std::string_view DefinedClass() const {
    const Tokens head = Head();
    int depth = 0;
    for (size_t at = 0; head.size() < tokens.size() && at + 1 < head.size(); ++at) {
      depth += head[at] == "<" ? 1 : head[at] == ">" ? -1 : head[at] == ">>" ? -2 : 0;
      if (depth > 0 || !head[at].IsAmong(kClassKeys)) continue;
      while (at + 2 < head.size() && (head[at + 1] == "[" || head[at + 2] == "("))
        at = SkipBrackets(head, head[at + 1] == "[" ? at + 1 : at + 2).value_or(head.size()) - 1;
      return at + 1 < head.size() ? head[at + 1].text : "";
    }
    return "";
  }

  bool IsOperator() const {
    const Tokens head = Head();
    const auto word = std::ranges::find(head, "operator", &Token::text);
    return word != head.begin() && word + 1 < head.end() && word[-1] != "::" &&
           word[1].kind == Token::Kind::kSymbol;
  }
};

class DeclaredUnit {
 public:
  DeclaredUnit(std::string_view text, bool is_cxx) {
    std::vector<bool> is_system;
    for (bool in_system_header = false; const Token& token : Lex(text)) {
      if (token.kind != Token::Kind::kDirective) {
        tokens_.push_back(token);
        is_system.push_back(in_system_header);
      } else if (token.text.starts_with("# ")) {
        in_system_header = Contains(token.text.substr(token.text.rfind('"') + 1), " 3");
      }
    }
    std::vector<std::string> scopes = {""};
    for (Declaration& each : SplitDeclarations(tokens_, is_cxx)) {
      const Tokens own = TokensOf(tokens_, each);
      if (each.kind == Declaration::Kind::kOpen) {
        scopes.push_back(*opened_.insert(scopes.back() + NameOfScope(own)).first);
      } else if (each.kind == Declaration::Kind::kClose) {
        if (scopes.size() > 1) scopes.pop_back();
      } else {
        Add({own, std::move(each.names), scopes.back()}, is_system[each.end - 1]);
      }
    }
  }

  DeclaredUnit(const DeclaredUnit&) = delete;
  DeclaredUnit& operator=(const DeclaredUnit&) = delete;

  const std::vector<Entry>& entries() const { return entries_; }
  Tokens tokens() const { return tokens_; }
  bool Has(const Entry& entry) const { return hashes_.contains(entry.hash); }
  bool Declares(std::string_view name) const { return scopes_.contains(name); }
  bool Opens(const std::string& scope) const { return opened_.contains(scope); }
  bool DeclaresElsewhere(std::string_view name, const std::string& scope) const {
    return Declares(name) && !scopes_.at(name).contains(scope);
  }

 private:
  static std::string NameOfScope(Tokens opening) {
    const auto word = std::ranges::find(opening, "namespace", &Token::text);
    if (word == opening.end()) return "";
    std::string name;
    for (auto at = word + 1; *at != "{" && *at != "__attribute__"; ++at) name += at->text;
    return name + "::";
  }

  void Add(Entry entry, bool is_system) {
    std::string words = entry.scope;
    for (const Token& token : entry.tokens) words.append(token.text) += ' ';
    entry.hash = std::hash<std::string>()(words);
    entry.is_standard = is_system && (entry.scope.empty() || entry.scope.starts_with("std::") ||
                                      entry.scope.starts_with("__"));
    hashes_.insert(entry.hash);
    for (const std::string_view name : entry.names) scopes_[name].insert(entry.scope);
    entries_.push_back(std::move(entry));
  }

  std::vector<Token> tokens_;
  std::vector<Entry> entries_;
  std::unordered_set<size_t> hashes_;
  std::set<std::string> opened_ = {""};
  std::unordered_map<std::string_view, std::set<std::string>> scopes_;
};

bool SpellsAny(Tokens tokens, const Words& words) {
  return std::ranges::any_of(tokens, [&](const Token& each) { return words.contains(each.text); });
}

// In C++, a new declaration can change which overload or specialization old code gets, and a
// template can ask whether it is there.
class CxxComparison {
 public:
  CxxComparison(const DeclaredUnit& without, IncludeEffects& effects)
      : without_(without), effects_(effects) {
    const Tokens old = without.tokens();
    for (size_t at = 1; at + 1 < old.size(); ++at) {
      if (old[at - 1].IsAmong(kClassKeys)) old_classes_.insert(old[at].text);
      if (old[at + 1] == "(" && !old[at - 1].IsAmong(". -> ::")) old_calls_.insert(old[at].text);
    }
  }

  void Run(const std::vector<const Entry*>& brought) {
    for (const Entry* entry : brought) NoteNames(*entry);
    for (const Entry* entry : brought) NoteAdditionToOld(*entry);
    for (const Entry& entry : without_.entries()) NoteAliases(entry);
  }

 private:
  void NoteNames(const Entry& entry) {
    const std::string_view defined = entry.DefinedClass();
    const bool is_forward = entry.tokens.size() > 2 && entry.tokens.end()[-3].IsAmong(kClassKeys);
    for (const std::string_view name : entry.names) {
      if (name == defined || !without_.Declares(name)) new_names_.insert(name);
      if (name == defined && old_classes_.contains(name)) NoteCompleted(name, entry);
      if (entry.is_standard) continue;
      if (!is_forward && without_.DeclaresElsewhere(name, entry.scope))
        effects_.redefined.emplace(name);
      // A library's template finds it by the types of its arguments.
      effects_.changes_others |= name != defined && !is_forward && old_calls_.contains(name);
    }
  }

  // Old code gets an operator or a specialization without naming it. The standard's are mostly for
  // types that come with them.
  void NoteAdditionToOld(const Entry& entry) {
    const std::string_view specialized = entry.names.empty() ? entry.DefinedClass() : "";
    if (specialized.empty() && !entry.IsOperator()) return;
    if (entry.is_standard && (entry.tokens[0] == "extern" || !without_.Opens(entry.scope) ||
                              SpellsAny(entry.Head(), new_names_)))
      return;
    if (entry.is_standard && !specialized.empty()) {
      effects_.redefined_in_std.emplace(specialized);
    } else {
      effects_.changes_others = true;
    }
  }

  void NoteCompleted(std::string_view name, const Entry& entry) {
    completed_.insert(name);
    const bool is_in_std = entry.is_standard && !entry.scope.empty();
    (is_in_std ? effects_.redefined_in_std : effects_.redefined).emplace(name);
  }

  // Other ways to a type that is now complete.
  void NoteAliases(const Entry& entry) {
    if (!entry.is_standard || !SpellsAny(entry.tokens, completed_)) return;
    const bool is_alias = std::ranges::any_of(
        entry.Head(), [](const Token& token) { return token.IsAmong("typedef using"); });
    if (!is_alias && !entry.scope.empty()) return;
    for (const std::string_view name : entry.names) NoteCompleted(name, entry);
  }

  const DeclaredUnit& without_;
  IncludeEffects& effects_;
  Words old_classes_, old_calls_, new_names_, completed_;
};

}  // namespace

void CompareDeclarations(const Preprocessed& without, const Preprocessed& with, bool is_cxx,
                         IncludeEffects& effects) {
  const DeclaredUnit before(without.text, is_cxx), after(with.text, is_cxx);
  // A system header that comes before the project has set its feature macros declares less.
  for (const Entry& entry : before.entries()) {
    if (!after.Has(entry)) effects.redefined.insert(entry.names.begin(), entry.names.end());
  }
  std::vector<const Entry*> brought;
  for (const Entry& entry : after.entries()) {
    if (before.Has(entry)) continue;
    brought.push_back(&entry);
    for (const std::string_view name : entry.names) {
      if (is_cxx || !before.Declares(name)) effects.declarations.emplace(name);
    }
  }
  if (is_cxx) CxxComparison(before, effects).Run(brought);
  for (const Entry& entry : before.entries()) {
    effects.sees_std |= !entry.is_standard && UsesStd(entry.tokens);
    for (size_t at = 0; !entry.is_standard && at < entry.tokens.size(); ++at)
      effects.changes_others |= effects.Affects(entry.tokens, at);
  }
}

}  // namespace patchsieve
