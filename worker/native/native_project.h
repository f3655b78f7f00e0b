// A prepared C or C++ project.
#pragma once

#include "worker/engine.h"
#include "worker/native/code/code_map.h"

namespace patchsieve {

struct NativeProject : PreparedProject {
  const CodeMap& code;
  BuildSavings savings;
};

}  // namespace patchsieve
