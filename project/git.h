// Runs the user's git.
#pragma once

#include <string>
#include <vector>

namespace patchsieve {

// Returns its output. No hook runs, and of the caller's GIT_ variables that name a repository none
// counts. Throws InputError with git's message.
std::string RunGit(const std::vector<std::string>& arguments,
                   const std::vector<std::string>& variables = {});

}  // namespace patchsieve
