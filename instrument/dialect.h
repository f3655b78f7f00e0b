// What a compiler assumes without being told, so that Clang can read a source as that compiler
// does.
#pragma once

#include <string>
#include <vector>

#include "instrument/compile_command.h"

namespace patchsieve {

struct Dialect {
  long version = 0;  // __cplusplus or __STDC_VERSION__, which C89 lacks.
  bool is_strict = false;
  std::vector<std::string> search_path;  // For includes, in order, with the command's own folders.

  // To follow the command's own flags, in its directory. `builtins` is Clang's folder with
  // stdarg.h, which takes the place of the compiler's.
  std::vector<std::string> ClangFlags(const CompileCommand& command,
                                      const std::string& builtins) const;

  template <class A>
  void serialize(A& a) {
    a(version, is_strict, search_path);
  }
};

}  // namespace patchsieve
