// Shortens the copies of a function that a probe holds, by emptying the statements that a patch
// leaves alone. Reading those again for each patch would take most of a compiler's time.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "schema/source_file.h"

namespace patchsieve {

// An abridged copy has no error that the whole one lacks. It can lack an error of the whole one
// only where a macro hides that the patch changes a declaration, and the schema then shows that.
struct Abridgement {
  std::vector<Span> old_spans, new_spans;  // The same statements, in each body.
  bool lacks_tail = false;                 // Some of them follow the change.
};

// `before` and `after` are the tokens of the two bodies, with their braces.
Abridgement PlanAbridgement(const Function& function, std::span<const Token> before,
                            std::span<const Token> after);

// The body with an empty statement for each span. All else keeps its offset and its line.
std::string EmptyStatements(std::string body, const std::vector<Span>& spans);

}  // namespace patchsieve
