// Failures of patchsieve itself. A patch that fails is an Outcome, never an exception.
#pragma once

#include <stdexcept>

namespace patchsieve {

// A wrong call, configuration or input file. The message names the file, the place and the cause.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The unpatched project cannot be built, or has no tests.
class BaselineError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The user asked to stop. What was acknowledged is in the store.
class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

}  // namespace patchsieve
