// Compares what a schema's build has made with what the unpatched build made. A patch that is
// switched off must not act, as it would through an initializer, a section or a missing symbol.
#pragma once

#include "worker/native/native_project.h"

namespace patchsieve {

// Paths are from the project's root.
struct Products {
  std::vector<std::string>
      objects;                     // And archives. They need the runtime, so no test may use them.
  std::set<std::string> programs;  // And shared libraries.
  bool sizes_stacks = false;  // Some of them give threads or coroutines stacks of their own size.
  // The patches' variables together take a notable part of a limit on memory, or of a thread's
  // stack.
  bool are_bloated = false;

  bool differ = false;
  bool lack_acting_code = false;  // A template's variable or a library is gone.
  std::set<std::string>
      unresolved;  // New to a shared library, which would then not load. Demangled.
};

// `layer` holds the files of the schema's build.
Products ExamineProducts(const NativeProject& project, const fs::path& layer);

}  // namespace patchsieve
