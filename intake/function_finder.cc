#include "intake/function_finder.h"

#include <algorithm>
#include <initializer_list>
#include <optional>

#include "core/text.h"
#include "intake/code_tokens.h"

namespace patchsieve {
namespace {

// No real function has more tokens around its parameters. It keeps the search linear.
constexpr size_t kLongestHead = 1000;

bool IsAny(std::string_view text, std::initializer_list<std::string_view> choices) {
  return std::ranges::find(choices, text) != choices.end();
}

bool IsMacroName(std::string_view text) {
  return text.size() > 2 && text[0] >= 'A' && text[0] <= 'Z' &&
         std::ranges::none_of(text, [](char c) { return c >= 'a' && c <= 'z'; });
}

struct Name {
  Spellings qualifiers;
  Spellings tokens;  // One word, or several for a destructor or an operator.
};

Name ParseName(std::string_view text) {
  Name name;
  int angles = 0;
  for (const CodeToken& token : TokenizeCode(text)) {
    const bool is_operator = !name.tokens.empty() && name.tokens[0] == "operator";
    if (token.text == "(" && !(is_operator && name.tokens.size() == 1)) break;
    if (is_operator) {
      name.tokens.push_back(token.text);
    } else if (token.text == "<" || angles > 0) {
      angles += (token.text == "<" ? 1 : 0) - (token.text == ">" ? 1 : 0);
    } else if (IsAny(token.text, {"::", ".", "#"})) {
      // The JVM names a nested class Outer$Inner.
      if (!name.tokens.empty())
        std::ranges::copy(Split(name.tokens.back(), '$'), std::back_inserter(name.qualifiers));
      name.tokens.clear();
    } else {
      // What came before was a return type.
      if (!name.tokens.empty() && name.tokens.back() != "~") name.tokens.clear();
      name.tokens.push_back(token.text);
    }
  }
  return name;
}

class Finder {
 public:
  Finder(std::string_view code, std::string_view name)
      : tokens_(TokenizeCode(code)), name_(ParseName(name)) {}

  std::vector<FunctionDefinition> Run() {
    std::vector<FunctionDefinition> found;
    std::vector<size_t> depths;  // The size of scopes_ outside each open brace.
    size_t start = 0;            // Of the declaration at hand.
    for (size_t at = 1; Text(0) == "package" && IsWord(at) && Text(at - 1) != ";"; at += 2)
      scopes_.push_back(Text(at));
    for (size_t at = 0; at < tokens_.size() && !name_.tokens.empty(); ++at) {
      if (std::optional<FunctionDefinition> definition = DefinitionAt(start, at)) {
        if (EndsWithWords(definition->scopes, name_.qualifiers)) found.push_back(*definition);
      }
      const std::string_view text = Text(at);
      if (text == "{") {
        if (const std::optional<Spellings> scope = ScopeOpened(start, at)) {
          depths.push_back(scopes_.size());
          scopes_.insert(scopes_.end(), scope->begin(), scope->end());
        } else {
          at = Close(at);
        }
      } else if (text == "}" && !depths.empty()) {
        scopes_.resize(depths.back());
        depths.pop_back();
      } else if (text == "(" && Text(at + 1) != "*") {
        at = Close(at);  // But a function that returns a function pointer is named inside.
      }
      const bool label = text == ":" && IsAny(Text(at - 1), {"public", "protected", "private",
                                                             "slots", "Q_SLOTS", "signals"});
      if (label || IsAny(text, {";", "{", "}"})) start = at + 1;
    }
    return found;
  }

 private:
  std::string_view Text(size_t at) const { return at < tokens_.size() ? tokens_[at].text : ""; }
  bool IsWord(size_t at) const { return at < tokens_.size() && tokens_[at].IsWord(); }
  size_t Close(size_t at) const { return std::max(at, tokens_[at].partner); }

  // The token after the template arguments that start at `at`, if any do.
  size_t AfterAngles(size_t at) const {
    if (Text(at) != "<") return at;
    const size_t limit = std::min(tokens_.size(), at + kLongestHead);
    int depth = 0;
    for (size_t next = at; next < limit && Text(next) != ";"; next = Close(next) + 1) {
      if (Text(next) == "<") ++depth;
      if (Text(next) == ">" && --depth == 0) return next + 1;
    }
    return at;
  }

  // The names that a brace adds, where it opens a namespace, a class or `extern "C"`.
  std::optional<Spellings> ScopeOpened(size_t start, size_t brace) const {
    if (Text(brace - 2) == "extern" && Text(brace - 1).starts_with('"')) return Spellings{};
    std::optional<Spellings> names;
    for (size_t at = start; at < brace; at = std::max(AfterAngles(at), Close(at) + 1)) {
      const std::string_view text = Text(at);
      // These are keywords only in Java.
      if (IsAny(text, {"interface", "enum", "record"}) && !names && IsWord(at + 1) &&
          IsAny(Text(AfterAngles(at + 2)),
                {"{", "extends", "implements", "permits", text == "record" ? "(" : "{"}))
        return Spellings{Text(at + 1)};
      if (IsAny(text, {"namespace", "class", "struct", "union"})) {
        names.emplace();
        if (IsWord(at + 1) && Text(at + 2) == "(") at += 2;  // An attribute, or a macro for one.
      } else if (names && IsAny(text, {":", "extends", "implements", "permits"})) {
        break;
      } else if (text == "(" || text == "=") {
        names.reset();
      } else if (names && IsWord(at) && text != "final" &&
                 !(IsMacroName(text) && !names->empty() && Text(at + 1) == "(")) {
        if (Text(at - 1) != "::") names->clear();
        names->push_back(text);
      }
    }
    return names;
  }

  std::optional<FunctionDefinition> DefinitionAt(size_t start, size_t at) const {
    for (size_t i = 0; i < name_.tokens.size(); ++i) {
      if (Text(at + i) != name_.tokens[i]) return std::nullopt;
    }
    if (IsAny(Text(at - 1), {"~", ":", ",", "=", ".", "->", "operator", "new", "@"}))
      return std::nullopt;
    const size_t open = AfterAngles(at + name_.tokens.size());
    if (Text(open) != "(" || Close(open) == open) return std::nullopt;
    const std::optional<size_t> end = EndOfBody(open);
    if (!end) return std::nullopt;

    FunctionDefinition definition;
    const size_t name = ReadQualifiers(start, at, definition.qualifiers);
    definition.scopes = scopes_;
    for (const std::string_view word : definition.qualifiers) definition.scopes.push_back(word);
    const bool typeless = Text(at) == "~" || EndsWithWords(definition.scopes, {Text(at)});
    const size_t first = FirstToken(start, name, typeless, definition.macros_above);
    definition.text = {Text(first).begin(), Text(*end).end()};
    definition.whole = tokens_[first].branch == tokens_[*end].branch;
    for (size_t i = name; i < open; ++i) definition.spelling.push_back(Text(i));
    ReadParameters(open, definition);
    return definition;
  }

  // The last brace of the definition whose parameters start at `open`.
  std::optional<size_t> EndOfBody(size_t open) const {
    const size_t close = Close(open);
    bool old_style = close > open + 1 && IsWord(close + 1);
    for (size_t at = open + 1; at < close; ++at) {
      old_style = old_style && ((at - open) % 2 == 1 ? IsWord(at) : Text(at) == ",");
    }
    bool initializers = false;
    bool declares_parameter = false;
    size_t at = close + 1;
    for (size_t steps = 0; at < tokens_.size() && steps < kLongestHead; ++steps) {
      const std::string_view text = Text(at);
      // Among a constructor's initializers, a brace after a name holds a member's value.
      if (text == "{" && !(initializers && (IsWord(at - 1) || Text(at - 1) == ">"))) {
        if (Close(at) == at) return std::nullopt;
        at = Close(at);
        while (Text(at + 1) == "catch" && Text(at + 2) == "(" && Text(Close(at + 2) + 1) == "{") {
          at = Close(Close(at + 2) + 1);
        }
        return at;
      }
      if (text == "}" || (text == ";" && !declares_parameter)) return std::nullopt;
      if (text == ";") declares_parameter = false;
      if (text == ":") initializers = true;
      for (size_t name = open + 1; old_style && name < close && name < open + kLongestHead;
           ++name) {
        declares_parameter = declares_parameter || (IsWord(at) && Text(name) == text);
      }
      at = old_style && text == "(" ? at + 1 : Close(at) + 1;
    }
    return std::nullopt;
  }

  // Returns the first token of the qualified name.
  size_t ReadQualifiers(size_t start, size_t name, Spellings& qualifiers) const {
    while (name >= start + 2 && Text(name - 1) == "::") {
      size_t at = name - 2;
      for (int depth = 0; at > start && (depth > 0 || Text(at) == ">"); --at) {
        depth += (Text(at) == ">" ? 1 : 0) - (Text(at) == "<" ? 1 : 0);
      }
      if (!IsWord(at)) break;
      qualifiers.insert(qualifiers.begin(), Text(at));
      name = at;
    }
    return name;
  }

  // A macro without a semicolon may come before the definition, so `start` can be too early.
  // `typeless` is for constructors and destructors, which have no return type to look for.
  size_t FirstToken(size_t start, size_t name, bool typeless, Spellings& macros_above) const {
    size_t first = name;
    for (size_t at = name; at > start && (!tokens_[at].after_break || at == name);) {
      const size_t line_end = at;
      do {
        at = std::max(start, std::min(at - 1, tokens_[at - 1].partner));
      } while (at > start && !tokens_[at].starts_line);
      const bool is_annotation = Text(at) == "@";
      size_t word = is_annotation ? at + 1 : at;
      while (is_annotation && Text(word + 1) == ".") word += 2;
      const size_t after_macro = Text(word + 1) == "(" ? Close(word + 1) + 1 : word + 1;
      const bool macro = (is_annotation || IsMacroName(Text(at))) && after_macro == line_end &&
                         tokens_[line_end].starts_line;
      const bool needs_type = line_end == name && !typeless;
      if (macro && !needs_type) {
        macros_above.push_back(Text(at));
      } else if (line_end == name && tokens_[name].after_break && !needs_type) {
        break;
      } else {
        macros_above.clear();
        first = at;
      }
    }
    return first;
  }

  void ReadParameters(size_t open, FunctionDefinition& definition) const {
    const size_t close = Close(open);
    bool typed = false;
    bool in_default = false;
    for (size_t at = open + 1; at < close; ++at) {
      const std::string_view text = Text(at);
      definition.parameters.push_back(text);
      if (text == ",") typed = in_default = false;
      in_default = in_default || text == "=";
      const bool built_in = IsAny(text, {"char", "short", "int", "long", "double", "const"});
      const bool is_name = typed && IsWord(at) && !built_in && Text(at - 1) != "::" &&
                           IsAny(Text(at + 1), {",", ")", "=", "["});
      if (!in_default && !is_name && text != "final") definition.types.push_back(text);
      typed =
          typed || (IsWord(at) && !IsAny(text, {"const", "volatile", "struct", "enum", "final"}));
    }
    if (definition.types == Spellings{"void"}) definition.types.clear();
    definition.types.emplace_back(")");
    for (size_t at = close + 1; IsAny(Text(at), {"const", "volatile", "&"}); ++at) {
      definition.types.push_back(Text(at));
    }
  }

  std::vector<CodeToken> tokens_;
  Name name_;
  Spellings scopes_;
};

}  // namespace

bool EndsWithWords(const Spellings& words, const Spellings& end) {
  return words.size() >= end.size() && std::equal(end.rbegin(), end.rend(), words.rbegin());
}

std::vector<FunctionDefinition> FindDefinitions(std::string_view code, std::string_view name) {
  return Finder(code, name).Run();
}

}  // namespace patchsieve
