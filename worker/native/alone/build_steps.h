// The calls of compilers, archivers and linkers by which one build has carried a change of some
// files into the programs. Another change of those files needs only these calls.
#pragma once

#include <optional>

#include "sandbox/access_log.h"
#include "sandbox/slot.h"

namespace patchsieve {

// Paths are absolute.
struct BuildStep {
  AccessLog::Process call;
  std::set<std::string> reads, writes;
  std::set<std::string> creates;  // Written without being read, so an old one must go first.
};

// In their order. Nothing where anything else may have passed the change on: a generator, a copy,
// a rename, a redirection, or a program that the build has made. The slot shows the finished build.
std::optional<std::vector<BuildStep>> FindSteps(const AccessLog& log, std::set<std::string> changed,
                                                const Slot& slot);

// Those that must run again where these files differ from the recorded build's.
std::vector<const BuildStep*> StepsAfter(const std::vector<BuildStep>& steps,
                                         std::set<std::string> changed);

}  // namespace patchsieve
