#include "schema/body_copy.h"

#include <fmt/format.h>

#include "core/text.h"

namespace patchsieve {
namespace {

std::set<std::string_view> LabelsIn(const std::vector<Token>& tokens) {
  std::set<std::string_view> labels;
  std::string open;                     // Brackets, and each ? that waits for its colon.
  std::vector<std::string> open_at_if;  // Each branch of an #if may close the same bracket.
  bool at_statement = false;
  for (size_t at = 0; at + 1 < tokens.size(); ++at) {
    const Token& token = tokens[at];
    if (token.kind == Token::Kind::kDirective) {
      const std::string_view name = DirectiveName(token);
      if (name.starts_with("if")) open_at_if.push_back(open);
      if (name.starts_with("el") && !open_at_if.empty()) open = open_at_if.back();
      if (name == "endif" && !open_at_if.empty()) open_at_if.pop_back();
      continue;
    }
    if (at_statement && token.kind == Token::Kind::kWord && tokens[at + 1] == ":" &&
        !token.IsAmong("default public private protected unsigned signed int char")) {
      labels.insert(token.text);
    }
    const bool ends_choice = token == ":" && open.ends_with('?');
    if (token == "(" || token == "{" || token == "[" || token == "?") open += token.text;
    if ((token == ")" || token == "}" || token == "]" || ends_choice) && !open.empty())
      open.pop_back();
    at_statement = open.ends_with('{') && !ends_choice && token.IsAmong("; { } : ) else do");
  }
  return labels;
}

}  // namespace

std::set<std::string_view> MacrosChangedIn(const std::vector<Token>& tokens) {
  std::set<std::string_view> macros;
  for (const Token& token : tokens) {
    const std::string_view name = DirectiveName(token);
    if (name != "define" && name != "undef") continue;
    if (const auto macro = NextToken(token.text, name.end() - token.text.begin())) {
      macros.insert(macro->text);
    }
  }
  return macros;
}

Wrapping WrapCopy(const FunctionChange& change) {
  const std::vector<Token> tokens = Lex(change.body);
  Wrapping wrapping{"{", "}"};
  for (const std::string_view label : LabelsIn(tokens)) {
    wrapping.before += fmt::format(" __label__ {};", label);
  }
  if (!change.renamed_parameters.empty()) {
    // Two steps, since a patch may swap two names.
    const auto bind = [&](const std::string& to, const std::string& from) {
      return change.function->is_cxx
                 ? fmt::format(" __decltype({1}) {0} = static_cast<__decltype({1})>({1});", to,
                               from)
                 : fmt::format(" __typeof__({1}) {0} = {1};", to, from);
    };
    std::string inner;
    for (const auto& [old_name, new_name] : change.renamed_parameters) {
      wrapping.before += bind("__ps_was_" + old_name, old_name);
      if (change.const_parameters.contains(old_name)) inner += " const";
      inner += bind(new_name, "__ps_was_" + old_name);
    }
    wrapping.before += " {" + inner;
    wrapping.after += "}";
  }
  for (const std::string_view macro : MacrosChangedIn(tokens)) {
    wrapping.before += fmt::format("\n#pragma push_macro(\"{}\")\n", macro);
    wrapping.after += fmt::format("\n#pragma pop_macro(\"{}\")\n", macro);
  }
  return wrapping;
}

FunctionChange Unchanged(const SourceFile& file, const Function& function) {
  return {&function, std::string(file.Slice(function.begin, function.body_begin)),
          function.name - function.begin, std::string(file.BodyOf(function)),
          file.LineAt(function.body_begin)};
}

}  // namespace patchsieve
