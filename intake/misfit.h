// How the readers of patches give up on one patch.
#pragma once

#include <stdexcept>

namespace patchsieve {

// The patch does not fit the project's files. It never leaves ReadPatches, which turns it into
// Patch::misfit.
class Misfit : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace patchsieve
