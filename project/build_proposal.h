// What DetectConfig proposes, for each build system.
#pragma once

#include <string>
#include <vector>

#include "core/files.h"
#include "project/config.h"

namespace patchsieve {

// Each fills in the build's commands and the tests, for a project that has the system's files.
Config ProposeCMake(const fs::path& project);
Config ProposeMeson(const fs::path& project);
Config ProposeAutotools(const fs::path& project);
Config ProposeMake(const fs::path& project);
Config ProposeMaven(const fs::path& project);
Config ProposeGradle(const fs::path& project);
Config ProposeAnt(const fs::path& project);
Config ProposeDefects4J(const fs::path& project);

// The file that make would read; empty where there is none.
std::string MakefileName(const fs::path& project);

// A command that builds `targets`, whose variables and functions make itself expands.
std::string MakeExpanded(const std::string& make, const std::string& makefile,
                         const std::vector<std::string>& targets);

}  // namespace patchsieve
