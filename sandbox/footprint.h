// The files and variables that a command has used, sorted by what they mean for its result.
#pragma once

#include <map>

#include "sandbox/access_log.h"
#include "sandbox/sandbox.h"

namespace patchsieve {

// All paths are absolute.
struct Footprint {
  // In the project or a temporary folder.
  std::set<std::string> read;    // As data.
  std::set<std::string> loaded;  // As code.
  std::set<std::string> looked_at, missing, written;

  std::map<std::string, AccessLog::Use> outside;  // The machine's own files, as they were spelled.
  std::set<std::string> variables;
  bool reads_own_process = false;  // In /proc, beyond its executable and its mappings.
  bool reads_own_program = false;
  bool uses_valgrind = false;

  void Add(const AccessLog& log, const Sandbox& sandbox);

  template <class A>
  void serialize(A& a) {
    a(read, loaded, looked_at, missing, written, outside, variables, reads_own_process,
      reads_own_program, uses_valgrind);
  }
};

}  // namespace patchsieve
