// A site changes what the optimizer folds, inlines and vectorizes in the whole unit. That shows
// where it is free to change results, or may move a computation past a change of rounding.
#pragma once

#include "worker/native/code/preprocessed.h"

namespace patchsieve {

// Whether weaving may change one of the unit's floating-point results, beyond a fused multiply-add.
bool HasLooseArithmetic(Slot& slot, const CompileCommand& command, bool optimizes,
                        const Preprocessed& unit, const Config& config);

}  // namespace patchsieve
