#include "schema/own_recursion.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/text.h"

namespace patchsieve {
namespace {

// Calls of the function that are no argument of another call, in a return statement if it needs
// one.
ptrdiff_t CountOwnCalls(const FunctionChange& change, std::string_view body) {
  const std::string name(change.name());
  if (!Contains(body, name)) return 0;
  bool returns = false;
  int depth = 0;
  return std::ranges::count_if(Lex(body), [&](const Token& token) {
    returns = token == "return" || (returns && token != ";");
    depth += static_cast<int>(token == "(") - static_cast<int>(token == ")");
    return token == name && depth == 0 && (returns || !change.function->returns_value);
  });
}

}  // namespace

bool AddsTailRecursion(const SourceFile& file, const FunctionChange& change) {
  return CountOwnCalls(change, change.body) > CountOwnCalls(change, file.BodyOf(*change.function));
}

bool MoveBodyToHelper(FilePatch& parts, FunctionChange& change, size_t patch) {
  const Function& function = *change.function;
  const std::string name(change.name());
  const std::vector<Token> tokens = Lex(change.body);
  const auto takes_address = [&](const Token& token, const Token& next) {
    return token == name && next != "(";
  };
  const Token& first = parts.file->tokens()[parts.file->FirstTokenOf(function)];
  if (function.is_cxx || function.variadic || function.is_main ||
      std::ranges::count(function.parameters, "") > 0 ||
      std::ranges::count(function.parameters, name) > 0 ||
      std::ranges::adjacent_find(tokens, takes_address) != tokens.end())
    return false;
  const PrivateNames own = {{name, {.is_defined = true, .replaces = true}}};
  parts.names.insert(*own.begin());
  parts.helpers.push_back({first.begin, parts.file->LineAt(first.begin),
                           "__attribute__((__noinline__)) " + Privatize(change.header, own, patch) +
                               LineMarker(change.line) + Privatize(change.body, own, patch)});
  change.body = fmt::format("{{ {} {}({}); }}", function.returns_value ? "return" : "",
                            PrivateName(name, patch), fmt::join(function.parameters, ", "));
  change.header = parts.file->Slice(function.begin, function.body_begin);
  change.name_in_header = function.name - function.begin;
  change.renamed_parameters.clear();
  change.abridgements = {};
  return true;
}

}  // namespace patchsieve
