// A loop may count, and still never end, if nothing that it does depends on the count.
#pragma once

#include <vector>

#include "sandbox/instruction.h"

namespace patchsieve {

// `lap` leads a process back to where it was, with other values in `changed` alone. Gives every
// place whose value may differ at any time in a later lap. Nothing if one of them may steer;
// otherwise each lap takes the way that this one took.
std::optional<Places> PropagateTaint(const std::vector<Flow>& lap, Places changed);

}  // namespace patchsieve
