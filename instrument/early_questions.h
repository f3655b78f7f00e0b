// A compiler keeps a template's answer from its first use. So code that asks before the unit has
// declared all that bears on the answer changes what later code means, though it may never run.
// First uses also set the order in which templates' variables are initialized.
#pragma once

#include <memory>

#include "instrument/analysis.h"

namespace clang {
class ASTConsumer;
}  // namespace clang

namespace patchsieve {

// Fills in Answer::asks_early once the unit is parsed.
std::unique_ptr<clang::ASTConsumer> MakeEarlyQuestionFinder(const Question& question,
                                                            Answer& answer);

}  // namespace patchsieve
