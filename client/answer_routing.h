// Deals the answers for a whole benchmark out to its projects.
#pragma once

#include "intake/answers.h"

namespace patchsieve {

// By the index in `names`. A record goes to the project that it names. Any other answer goes by its
// file's name, or by that of a folder above it. Those that fit no one project are added to
// `errors`.
std::vector<std::vector<RawAnswer>> RouteAnswers(const std::vector<std::string>& arguments,
                                                 const std::vector<std::string>& names,
                                                 std::vector<std::string>& errors);

}  // namespace patchsieve
