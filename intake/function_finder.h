// Finds the definitions of a C or C++ function, or of a Java method, by its name, without a
// compiler.
#pragma once

#include <string_view>
#include <vector>

namespace patchsieve {

using Spellings = std::vector<std::string_view>;

// Every view points into the code that was searched.
struct FunctionDefinition {
  std::string_view text;  // From the first specifier or `template` through the closing brace.
  // Lines just above `text` that hold a macro or an annotation alone, nearest first; each view
  // starts at the macro. Only the new code can tell whether they belong to the function.
  Spellings macros_above;
  Spellings scopes;      // The namespaces and classes around it, then its qualifiers.
  Spellings qualifiers;  // As written before its name.
  Spellings spelling;    // The tokens of its qualified name, with any template arguments.
  Spellings parameters;  // The tokens between the parentheses.
  Spellings types;       // The same without names and defaults, then any const, volatile and &.
  bool whole = true;     // False where it starts and ends in different branches of an #if.
};

// `name` may be qualified, in part or in full; a parameter list after it is ignored. Declarations
// and calls are not definitions.
std::vector<FunctionDefinition> FindDefinitions(std::string_view code, std::string_view name);

bool EndsWithWords(const Spellings& words, const Spellings& end);

}  // namespace patchsieve
