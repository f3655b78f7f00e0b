#include "worker/native/code/preprocessed.h"

#include <algorithm>

#include "core/text.h"
#include "schema/declarations.h"
#include "worker/native/code/project_build.h"

namespace patchsieve {
namespace {

bool IsWordChar(unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '$'; }

std::vector<Token> CodeTokens(std::string_view text) {
  std::vector<Token> tokens = Lex(text);
  std::erase_if(tokens, [](const Token& token) {
    return token.kind == Token::Kind::kDirective && DirectiveName(token) != "pragma";
  });
  return tokens;
}

// `report` is what -v prints.
Dialect DialectOf(const Preprocessed& unit, std::string_view report) {
  Dialect dialect{.is_strict = unit.predefined.contains("__STRICT_ANSI__")};
  for (const char* name : {"__STDC_VERSION__", "__cplusplus"}) {
    if (const auto macro = unit.system_macros.find(name); macro != unit.system_macros.end())
      dialect.version = std::strtol(macro->second.c_str(), nullptr, 10);
  }
  bool is_listing = false;
  for (const std::string_view line : Split(report, '\n')) {
    if (is_listing && line.starts_with(' ')) {
      dialect.search_path.emplace_back(line.substr(1));
    } else {
      is_listing = line == "#include <...> search starts here:";
    }
  }
  return dialect;
}

}  // namespace

bool Preprocessed::HasCodeOf(const Preprocessed& other) const {
  return std::ranges::equal(CodeTokens(text), CodeTokens(other.text), {}, &Token::text,
                            &Token::text);
}

bool Preprocessed::Mentions(std::string_view word) const {
  for (size_t at = text.find(word); at != std::string::npos; at = text.find(word, at + 1)) {
    if ((at > 0 && IsWordChar(text[at - 1])) || IsWordChar(text[at + word.size()])) continue;
    // A line marker names a file.
    if (text.compare(text.rfind('\n', at) + 1, 2, "# ") != 0) return true;
  }
  return false;
}

std::vector<Token> Preprocessed::OwnTokens(const CompileCommand& command) const {
  std::vector<Token> own;
  bool is_own = false;
  for (const Token& token : Lex(text)) {
    if (token.kind != Token::Kind::kDirective) {
      if (is_own) own.push_back(token);
    } else if (token.text.starts_with("# ")) {
      const std::vector<std::string> words = SplitResponseFile(token.text);
      is_own = words.size() > 2 && own_files.contains(fs::path(command.directory) / words[2]);
    }
  }
  return own;
}

std::set<fs::path> Preprocessed::Fragments(const CompileCommand& command) const {
  std::vector<Token> code, directives;
  for (const Token& token : Lex(text))
    (token.kind == Token::Kind::kDirective ? directives : code).push_back(token);
  std::set<fs::path> fragments;
  auto directive = directives.begin();
  for (const Declaration& each : SplitDeclarations(code, command.language != "c")) {
    for (; directive != directives.end() && directive->begin < code[each.end - 1].begin;
         ++directive) {
      if (directive->begin < code[each.first].begin || !directive->text.starts_with("# ")) continue;
      // A line marker's first flag is 1 where a file begins.
      const std::vector<std::string> words = SplitResponseFile(directive->text);
      if (words.size() > 3 && words[3] == "1")
        fragments.insert((fs::path(command.directory) / words[2]).lexically_normal());
    }
  }
  return fragments;
}

std::set<std::string> Preprocessed::DefinitionsOf(std::set<std::string> words) const {
  std::set<std::string> definitions;
  for (std::vector<std::string> open(words.begin(), words.end()); !open.empty();) {
    auto [macro, end] = own_macros.equal_range(open.back());
    for (open.pop_back(); macro != end; ++macro) {
      definitions.insert(macro->first + macro->second);
      for (const Token& token : Lex(macro->second)) {
        if (words.emplace(token.text).second) open.emplace_back(token.text);
      }
    }
  }
  return definitions;
}

std::optional<Preprocessed> Preprocess(Slot& slot, const CompileCommand& command,
                                       const Config& config) {
  Exit exit = RunCompiler(slot, command, {"-E", "-dD", "-w", "-v"}, config);
  if (!exit.ok()) return std::nullopt;
  Preprocessed found{std::move(exit.output)};
  const fs::path root = slot.sandbox().root();
  std::map<std::string_view, fs::path> paths;  // By their spelling in a line marker.
  bool in_system_header = false, is_built_in = false, in_own_file = false;
  for (const std::string_view line : Split(found.text, '\n')) {
    const size_t open = line.find('"'), close = line.rfind('"');
    if (constexpr std::string_view kDefine = "#define "; line.starts_with(kDefine)) {
      const std::string_view definition = line.substr(kDefine.size());
      const std::string name(definition.substr(0, definition.find_first_of(" (")));
      found.macros[name].insert(MacroKey(std::string(definition)));
      found.removed.erase(name);
      if (is_built_in) found.predefined.insert(name);
      (in_own_file ? found.own_macros : found.system_macros)
          .emplace(name, definition.substr(name.size()));
    } else if (line.starts_with("# ") && open < close) {
      const std::string_view quoted = line.substr(open, close + 1 - open);
      const auto [path, is_new] = paths.try_emplace(quoted);
      if (is_new && !quoted.starts_with("\"<")) {
        path->second = fs::path(command.directory) / SplitResponseFile(quoted)[0];
        found.files.insert(path->second);
        if (!Contains(line.substr(close), " 3") || IsWithin(path->second.lexically_normal(), root))
          found.own_files.insert(path->second);
      }
      in_system_header = Contains(line.substr(close), " 3");
      is_built_in = quoted.starts_with("\"<built-in>");
      in_own_file = !is_built_in && (!in_system_header || found.own_files.contains(path->second));
    } else {
      if (constexpr std::string_view kUndef = "#undef "; line.starts_with(kUndef)) {
        const std::string& name = *found.removed.emplace(Trim(line.substr(kUndef.size()))).first;
        if (in_own_file) found.own_removals.insert(name);
      }
      if (!in_system_header) found.own_code.append(line).push_back('\n');
    }
  }
  found.dialect = DialectOf(found, exit.errors);
  return found;
}

CompileCommand EffectiveCommand(Slot& slot, const CompileCommand& command, const Config& config) {
  const std::string calls =
      RunCompiler(slot, command, {"-###", "-S", "-o", "/dev/null"}, config).errors;
  CompileCommand effective = command;
  for (const std::string_view line : Split(calls, '\n')) {
    if (line.starts_with(' ') && Contains(line, "cc1")) effective.flags = SplitResponseFile(line);
  }
  return effective;
}

}  // namespace patchsieve
