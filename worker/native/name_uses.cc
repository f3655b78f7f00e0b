#include "worker/native/name_uses.h"

#include <algorithm>

#include "core/text.h"
#include "schema/alignment.h"
#include "worker/native/pasted_names.h"

namespace patchsieve {
namespace {

// Whether C code may mean something at file scope by the name. A field, a parameter and a local
// variable hide such a thing, and do not mind it.
bool MayMeanOuter(const std::vector<Token>& tokens, const std::string& name) {
  std::vector<size_t> open;
  bool is_extern = false;
  for (size_t at = 0; at + 1 < tokens.size(); ++at) {
    const Token& token = tokens[at];
    if (token.kind == Token::Kind::kDirective && Mentions(token.text, name)) return true;
    if (token == "(" || token == "{") open.push_back(at);
    if ((token == ")" || token == "}") && !open.empty()) open.pop_back();
    is_extern = token == "extern" || (is_extern && token != ";" && token != "{");
    if (token != name || (at > 0 && tokens[at - 1].IsAmong(". ->"))) continue;
    if (open.empty() || open.back() < 2 || tokens[at + 1] == "(" ||
        tokens[at - 1].IsAmong("struct union enum"))
      return true;
    const size_t bracket = open.back();
    const bool is_parameter = tokens[bracket] == "(" && at > bracket + 1 &&
                              tokens[bracket + 1].kind == Token::Kind::kWord;
    const bool is_enumerator = tokens[bracket - 1] == "enum" || tokens[bracket - 2] == "enum";
    if (tokens[open.front()] == "{" ? is_extern || is_enumerator : !is_parameter) return true;
  }
  return false;
}

// The strings of assembly, and of attributes that name a symbol, joined as the compiler does.
std::string SymbolStrings(std::string_view code) {
  std::string strings;
  bool names_symbols = false;
  for (const Token& token : Lex(code)) {
    names_symbols =
        token.IsAmong("asm __asm __asm__ alias __alias__ ifunc __ifunc__ weakref __weakref__") ||
        (names_symbols && token != ";");
    if (names_symbols && token.text.ends_with('"'))
      strings += token.text.substr(1, token.text.size() - 2);
  }
  return strings;
}

bool HasNumberedCharacter(std::string_view strings) {
  return std::ranges::adjacent_find(strings, [](char one, char next) {
           return one == '\\' && (next == 'x' || next == '1');
         }) != strings.end();
}

bool IsInPragmaString(std::string_view text, const std::string& name) {
  if (!Contains(text, "_Pragma") && !Contains(text, "_macro")) return false;
  const std::vector<Token> tokens = LexIntoDirectives(text);
  for (size_t at = 2; at < tokens.size(); ++at) {
    if (tokens[at - 2].IsAmong("_Pragma push_macro pop_macro") &&
        tokens[at].kind == Token::Kind::kLiteral && HasWord(tokens[at].text, name))
      return true;
  }
  return false;
}

// The classes and enumerations whose names the code can read, as a template does of its argument.
std::set<std::string_view> ShownTypes(std::string_view code) {
  if (!Contains(code, "type") && !Contains(code, "__PRETTY_FUNCTION__")) return {};
  const std::vector<Token> tokens = Lex(code);
  std::set<std::string_view> types;
  bool shows = false;
  for (size_t n = 1; n < tokens.size(); ++n) {
    // The runtime takes private names out of that of assert.
    shows |= tokens[n] == "typeid" ||
             (tokens[n] == "__PRETTY_FUNCTION__" && !(tokens[n - 1] == "__extension__"));
    // std::any and std::function use typeid for their callers.
    shows |= n >= 4 && tokens[n] == "name" && tokens[n - 4].IsAmong("type target_type");
    if (tokens[n - 1].IsAmong("struct class union enum")) types.insert(tokens[n].text);
  }
  return shows ? types : std::set<std::string_view>();
}

// Whether the code may throw something that is not of the standard library's.
bool ThrowsOwnType(std::span<const Token> tokens, const MacroTraits& macros) {
  for (size_t at = 0; at + 2 < tokens.size(); ++at) {
    const bool is_harmless =
        tokens[at] == "throw" && (tokens[at + 1].IsAmong("; std") || tokens[at + 2] == ")");
    if (macros.Has(tokens[at].text, MacroTraits::kThrows) && !is_harmless) return true;
  }
  return false;
}

bool HasThrowingTemplate(std::string_view code, const MacroTraits& macros) {
  if (!Contains(code, "throw") && !Contains(code, "make_exception_ptr")) return false;
  const std::vector<Token> tokens = Lex(code);
  return std::ranges::any_of(SplitDeclarations(tokens, true), [&](const Declaration& each) {
    const std::span<const Token> own = TokensOf(tokens, each);
    return ThrowsOwnType(own, macros) &&
           std::ranges::any_of(own, [](auto& token) { return token.IsAmong("template auto"); });
  });
}

}  // namespace

// An uncaught exception's message names its type.
void NameUses::FindThrownTypes(const Preprocessed& unit, const MacroTraits& traits,
                               const std::vector<const FilePatch*>& wanted) {
  std::optional<bool> has_template;
  for (const FilePatch* parts : wanted) {
    std::set<std::string> types;
    bool throws = false;
    for (const std::string_view text : parts->Texts()) {
      const std::vector<Token> tokens = LexIntoDirectives(text);
      throws |= ThrowsOwnType(tokens, traits);
      for (size_t at = 1; at < tokens.size(); ++at) {
        if (tokens[at - 1].IsAmong("struct class union enum") &&
            Contains(tokens[at].text, kPrivateMark))
          types.insert(WithoutPrivateNames(std::string(tokens[at].text)));
      }
    }
    if (types.empty()) continue;
    if (!has_template) has_template = HasThrowingTemplate(unit.own_code, traits);
    if (throws || *has_template) hidden_.merge(types);
  }
}

NameUses::NameUses(Slot& slot, const CompileCommand& command, const Config& config,
                   const Preprocessed& unit, const MacroTraits& traits,
                   const std::vector<const FilePatch*>& wanted)
    : shows_callers_(Contains(unit.own_code, "source_location") ||
                     Contains(unit.own_code, "__builtin_FUNCTION")) {
  std::set<std::string> added, macros, spelled;
  for (const FilePatch* parts : wanted) {
    const bool pastes = !parts->names.empty() && Pastes(*parts, traits);
    for (const auto& [name, use] : parts->names) {
      if (!use.replaces) added.insert(name);
      if (use.is_macro) macros.insert(name);
      if (use.replaces || use.is_macro || pastes) spelled.insert(name);
    }
  }
  std::erase_if(added, [&](const std::string& name) { return !unit.Mentions(name); });
  const bool is_c = command.language == "c";
  const std::vector<Token> tokens = is_c && !added.empty() ? Lex(unit.text) : std::vector<Token>();
  for (const std::string& name : added) {
    if (!is_c || macros.contains(name) || MayMeanOuter(tokens, name)) meant_.insert(name);
  }
  const std::string strings = spelled.empty() ? "" : SymbolStrings(unit.own_code);
  const std::set<std::string_view> shown =
      ShownTypes(is_c || spelled.empty() ? std::string_view() : unit.own_code);
  for (const std::string& name : spelled) {
    // A loop over a range and a structured binding call these.
    const bool is_implicit = !is_c && Token{name}.IsAmong("begin end get");
    if (is_implicit || Contains(strings, name) || HasNumberedCharacter(strings) ||
        shown.contains(name) || std::ranges::any_of(command.flags, [&](const std::string& flag) {
          return Mentions(flag, name) || Mentions(flag, "D" + name);
        }))
      hidden_.insert(name);
  }
  if (!is_c) FindThrownTypes(unit, traits, wanted);
  if (spelled.empty()) return;
  ReadFiles(slot, unit, spelled);
  hidden_.merge(FindPastedNames(slot, command, config, traits, wanted));
}

void NameUses::ReadFiles(const Slot& slot, const Preprocessed& unit,
                         const std::set<std::string>& names) {
  const fs::path root = slot.sandbox().root();
  for (const fs::path& spelled : unit.files) {
    const std::string text = slot.Read(spelled).value_or("");
    const fs::path path = spelled.lexically_normal();
    for (const std::string& name : names) {
      if (!HasWord(text, name)) continue;
      if (Mentions(text, name)) files_[name].insert(path.lexically_relative(root));
      if (IsInPragmaString(text, name)) hidden_.insert(name);
    }
    if (IsWithin(path, root) && SplitsWord(text)) hidden_.insert(names.begin(), names.end());
  }
}

bool NameUses::Clashes(const std::string& name, const PrivateUse& use,
                       const std::set<std::string>& renamed_in) const {
  // With these a callee can learn the name of the helper that calls it.
  if (shows_callers_ && use.is_defined) return true;
  if (hidden_.contains(name)) return true;
  const auto files = files_.find(name);
  if (use.replaces)
    return files != files_.end() && !std::ranges::includes(renamed_in, files->second);
  // The compiler has names that no text shows, such as __has_builtin.
  return name.starts_with("__") || meant_.contains(name) || (use.is_macro && files != files_.end());
}

}  // namespace patchsieve
