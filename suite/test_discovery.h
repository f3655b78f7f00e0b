// Expands the configuration's [[test]] tables into tests.
#pragma once

#include <vector>

#include "suite/test_case.h"

namespace patchsieve {

// The slot shows the built project. Names come out unique, and ignored tests are left out.
// Throws BaselineError where a table yields no test.
std::vector<TestCase> DiscoverTests(Slot& slot, const Config& config);

}  // namespace patchsieve
