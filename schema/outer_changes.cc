#include "schema/outer_changes.h"

#include <algorithm>
#include <map>
#include <set>

#include "schema/declarations.h"

namespace patchsieve {
namespace {

using Tokens = std::span<const Token>;

std::string WithoutBodies(Tokens tokens, const Declaration& declaration, bool is_cxx) {
  std::string text;
  const std::vector<Declaration> pieces = is_cxx && !declaration.is_in_class
                                              ? SplitClass(tokens, declaration)
                                              : std::vector<Declaration>();
  for (const Declaration& piece : pieces) text += WithoutBodies(tokens, piece, is_cxx);
  if (!pieces.empty()) return text;
  const bool is_function = declaration.is_definition && tokens[declaration.end - 1] == "}";
  for (size_t at = declaration.first; at < declaration.end; ++at) {
    if (is_function && tokens[at] == "{" && SkipBrackets(tokens, at) == declaration.end) break;
    text.append(tokens[at].text).push_back(' ');
  }
  return text;
}

// Each declaration's text, with its names.
std::map<std::string, std::vector<std::string_view>> OutlineOf(std::string_view text, bool is_cxx) {
  const std::vector<Token> tokens = Lex(text);
  std::map<std::string, std::vector<std::string_view>> outline;
  for (Declaration& declaration : SplitDeclarations(tokens, is_cxx))
    outline[WithoutBodies(tokens, declaration, is_cxx)] = declaration.names;
  return outline;
}

}  // namespace

std::string OuterChanges(std::string_view original, std::string_view patched, bool is_cxx) {
  const auto before = OutlineOf(original, is_cxx), after = OutlineOf(patched, is_cxx);
  std::string changes;
  std::set<std::string_view> changed_names;
  for (const auto& [text, names] : before) {
    if (after.contains(text)) continue;
    changes += "-" + text + "\n";
    changed_names.insert(names.begin(), names.end());
  }
  for (const auto& [text, names] : after) {
    const auto is_changed = [&](std::string_view name) { return changed_names.contains(name); };
    if (!before.contains(text) && !text.starts_with("#include") &&
        (names.empty() || std::ranges::any_of(names, is_changed)))
      changes += "+" + text + "\n";
  }
  return changes;
}

}  // namespace patchsieve
