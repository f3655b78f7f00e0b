#include "worker/native/code/macro_traits.h"

#include <algorithm>

#include "core/text.h"
#include "schema/source_file.h"

namespace patchsieve {
namespace {

constexpr std::string_view kKeywords = "if switch case default goto break for";

// The other predefined macros describe the target, and differ only in their spelling.
bool NamesCompiler(std::string_view name) {
  return name.starts_with("__GNU") || name.starts_with("__clang") || name.ends_with("VERSION__") ||
         name == "__cplusplus" || name.starts_with("__cpp_");
}

// The word itself, or the first ones of a directive or a string.
bool NamesLastingPragma(const Token& token) {
  const std::string_view text = token.text.substr(token.kind == Token::Kind::kWord ? 0 : 1);
  std::optional<Token> word = NextToken(text, 0);
  while (word && word->IsAmong("pragma GCC clang")) word = NextToken(text, word->end());
  return word && word->IsAmong(
                     "pack push_macro pop_macro poison weak visibility redefine_extname optimize "
                     "target scalar_storage_order ms_struct section attribute system_header");
}

}  // namespace

MacroTraits::MacroTraits(const Preprocessed& own, const MacroTable& clangs)
    : traits_{{"_Pragma", kDiffersInCode | kHoldsPragma},
              {"__COUNTER__", kCounts},
              {"__attribute__", kQuotes | kTakesArguments},
              {"__attribute", kQuotes | kTakesArguments},
              {"__func__", kNamesFunction},
              {"__FUNCTION__", kNamesFunction},
              {"__PRETTY_FUNCTION__", kNamesFunction},
              {"__builtin_FUNCTION", kNamesFunction},
              {"typeid", kNamesFunction},
              {"throw", kThrows},
              {"throw_with_nested", kThrows},
              {"make_exception_ptr", kThrows},
              {"__builtin_constant_p", kAsksOptimizer},
              {"__builtin_object_size", kAsksOptimizer},
              {"__builtin_dynamic_object_size", kAsksOptimizer}} {
  for (const char* word : {"__attribute__", "__attribute", "_Noreturn", "asm", "__asm", "__asm__"})
    traits_[word] |= kAnnotates;
  for (const char* test : {"include", "include_next", "attribute", "c_attribute", "cpp_attribute",
                           "builtin", "feature", "extension", "warning"})
    traits_[std::string("__has_") + test] = kDiffersInCode | kDiffersInValue | kDiffersInPresence;
  for (const auto& [name, definitions] : own.macros) {
    const auto other = clangs.find(name);
    if (other != clangs.end() && other->second == definitions) continue;
    const bool is_absent = other == clangs.end();
    const bool matters = own.own_macros.contains(name) || NamesCompiler(name) ||
                         (is_absent && own.predefined.contains(name));
    traits_[name] |=
        kDiffersInValue | (is_absent ? kDiffersInPresence : 0) | (matters ? kDiffersInCode : 0);
  }
  for (const auto& [name, definitions] : clangs) {
    if (!own.macros.contains(name))
      traits_[name] |= kDiffersInCode | kDiffersInValue | kDiffersInPresence;
  }
  ReadDefinitions(own);
}

void MacroTraits::ReadDefinitions(const Preprocessed& unit) {
  Users own_users, system_users;
  const auto read = [&](const std::string& name, const Token& token, Users& users) {
    if (token == "#") traits_[name] |= kQuotes;
    if (token == "##") traits_[name] |= kQuotes | kPastes;
    if (token.kind == Token::Kind::kWord) users.emplace(token.text, name);
  };
  for (const auto& [name, definition] : unit.system_macros) {
    // The runtime takes private names out of its message.
    if (name == "assert") continue;
    for (const Token& token : Lex(definition)) read(name, token, system_users);
  }
  for (const auto& [name, definition] : unit.own_macros) {
    if (Token{name}.IsAmong(kKeywords)) traits_[name] |= kReplacesKeyword;
    if (Contains(definition, "[[")) traits_[name] |= kAnnotates;
    for (const Token& token : Lex(definition)) {
      read(name, token, own_users);
      if (NamesLastingPragma(token)) traits_[name] |= kNamesLastingPragma;
    }
  }
  PassOn(system_users, kQuotes | kPastes | kNamesFunction | kAnnotates);
  PassOn(own_users, ~(kDiffersInPresence | kTakesArguments));
  MarkHandingOn(unit);
  PassOn(system_users, kHandsOnQuoting);
  PassOn(own_users, kHandsOnQuoting);
}

void MacroTraits::MarkHandingOn(const Preprocessed& unit) {
  std::vector<const Preprocessed::Definitions::value_type*> quoting;
  for (const auto* definitions : {&unit.system_macros, &unit.own_macros}) {
    for (const auto& macro : *definitions) {
      if (!Has(macro.first, kQuotes)) continue;
      quoting.push_back(&macro);
      if (macro.second.starts_with('(')) traits_[macro.first] |= kTakesArguments;
    }
  }
  for (const auto* macro : quoting) {
    const std::vector<Token> tokens = Lex(macro->second);
    bool hands_on = std::ranges::count(tokens, "(", &Token::text) !=
                    std::ranges::count(tokens, ")", &Token::text);
    for (size_t at = 0; at < tokens.size(); ++at) {
      hands_on |= Has(tokens[at].text, kTakesArguments) &&
                  (at + 1 == tokens.size() || tokens[at + 1] != "(");
    }
    if (hands_on) traits_[macro->first] |= kHandsOnQuoting;
  }
}

void MacroTraits::PassOn(const Users& users, int which) {
  std::vector<std::string_view> changed;
  for (const auto& [name, traits] : traits_) {
    if ((traits & which) != 0) changed.push_back(name);
  }
  while (!changed.empty()) {
    const std::string_view name = changed.back();
    changed.pop_back();
    const uint16_t passed_on = traits_.find(name)->second & which;
    for (auto [user, end] = users.equal_range(name); user != end; ++user) {
      uint16_t& traits = traits_[std::string(user->second)];
      if ((traits | passed_on) != traits) changed.push_back(user->second);
      traits |= passed_on;
    }
  }
}

bool MacroTraits::Has(std::string_view name, Trait trait) const {
  const auto found = traits_.find(name);
  return found != traits_.end() && (found->second & trait) != 0;
}

bool MacroTraits::AnyHas(std::span<const Token> tokens, Trait trait) const {
  return std::ranges::any_of(tokens, [&](const Token& token) {
    return token.kind == Token::Kind::kWord && Has(token.text, trait);
  });
}

bool MacroTraits::ShowsCounter() const {
  return std::ranges::any_of(traits_, [](const auto& each) {
    return each.first != "__COUNTER__" && (each.second & (kCounts | kPastes)) == kCounts;
  });
}

bool MacroTraits::ReplacesKeyword() const { return AnyHas(Lex(kKeywords), kReplacesKeyword); }

bool MacroTraits::MayHoldLastingPragma(std::span<const Token> tokens) const {
  for (size_t at = 0; at < tokens.size(); ++at) {
    const Token& token = tokens[at];
    if (DirectiveName(token) == "pragma" && NamesLastingPragma(token)) return true;
    if (token.kind != Token::Kind::kWord || !Has(token.text, kHoldsPragma)) continue;
    if (Has(token.text, kNamesLastingPragma) ||
        (at + 2 < tokens.size() && tokens[at + 1] == "(" && NamesLastingPragma(tokens[at + 2])))
      return true;
  }
  return false;
}

bool MacroTraits::MayBranchOtherwise(const Token& directive) const {
  const std::string_view name = DirectiveName(directive);
  if (!name.starts_with("if") && !name.starts_with("elif")) return false;
  bool asks_presence = name.ends_with("def");
  for (const Token& token : Lex({name.end(), directive.text.end()})) {
    if (token.kind != Token::Kind::kWord) continue;
    if (Has(token.text, asks_presence ? kDiffersInPresence : kDiffersInValue)) return true;
    asks_presence = token == "defined";
  }
  return false;
}

bool MacroTraits::MayBeMisread(std::span<const Token> tokens) const {
  return AnyHas(tokens, kDiffersInCode) || std::ranges::any_of(tokens, [&](const Token& token) {
           return token.kind == Token::Kind::kDirective &&
                  (IsStateful(token) || MayBranchOtherwise(token));
         });
}

std::vector<Span> MacroTraits::DoubtfulGroups(std::span<const Token> directives) const {
  std::vector<Span> groups;
  std::vector<std::optional<size_t>> open;  // Where each became doubtful.
  for (const Token& token : directives) {
    const std::string_view name = DirectiveName(token);
    if (name.starts_with("if")) open.emplace_back();
    if (open.empty()) continue;
    if (!open.back() && MayBranchOtherwise(token)) open.back() = token.begin;
    if (name != "endif") continue;
    if (open.back()) groups.push_back({*open.back(), token.begin});
    open.pop_back();
  }
  return groups;
}

}  // namespace patchsieve
