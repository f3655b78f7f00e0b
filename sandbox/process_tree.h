// What /proc says about a sandbox's processes.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>
#include <vector>

namespace patchsieve {

struct ProcessState {
  pid_t pid = 0;
  double cpu_seconds = 0;  // With that of the children that it has waited for.
  uint64_t resident_bytes = 0;
  std::string threads;  // The state of each, such as R for ready to run or S for asleep.
};

// The process and all of its descendants. Those that end meanwhile have no threads.
std::vector<ProcessState> ProcessTree(pid_t root);

// Empty where the process has ended.
std::string ReadProcessFile(pid_t pid, const std::string& name);

}  // namespace patchsieve
