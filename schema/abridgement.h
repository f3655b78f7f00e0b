// Shortens the copies of a function that a probe holds, by emptying the statements that a patch
// leaves alone. Reading those again for each patch would take most of a compiler's time.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "schema/source_file.h"

namespace patchsieve {

// A compiler's errors need less of a body than Clang's search for what it leaves unset.
struct Abridgements {
  Abridgement for_errors, for_flow;
};

// `before` and `after` are the tokens of the two bodies, with their braces.
//
// An abridged copy has no error that the whole one lacks. It may lack one, as where a macro hides
// that the patch removes a declaration. The schema then holds the statements concerned, and fails.
Abridgements PlanAbridgements(const Function& function, std::span<const Token> before,
                              std::span<const Token> after);

// The body with an empty statement for each span. All else keeps its offset and its line.
std::string EmptyStatements(std::string body, const std::vector<Span>& spans);

}  // namespace patchsieve
