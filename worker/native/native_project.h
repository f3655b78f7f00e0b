// A prepared C or C++ project.
#pragma once

#include <algorithm>

#include "worker/engine.h"
#include "worker/native/code_map.h"

namespace patchsieve {

struct NativeProject : PreparedProject {
  const CodeMap& code;

  BuildSavings Savings() const {
    return {.debug_information = std::ranges::none_of(baseline.tests, &TestCase::reads_programs),
            .archiver_plugins = std::ranges::none_of(
                code.units, [](const auto& unit) { return unit.command.defers_code(); })};
  }
};

}  // namespace patchsieve
