// Expands the configuration's [[test]] tables into tests.
#pragma once

#include "suite/framework.h"

namespace patchsieve {

// One listing for each table. Names come out unique, and ignored tests are left out. Throws
// BaselineError where a table yields no test.
std::vector<Listing> DiscoverTests(Slot& slot, const Layers& built, const Config& config);

}  // namespace patchsieve
