// The process's one ZeroMQ context. Only this folder's sources include it.
#pragma once

#include <zmq.hpp>

namespace patchsieve {

inline zmq::context_t& SharedContext() {
  // Never destroyed: that would wait for every socket, at exit too.
  static auto* const context = new zmq::context_t(1, 1 << 14);
  return *context;
}

// Signals are not errors here.
template <class Operation>
auto RetryInterrupted(const Operation& operation) {
  for (;;) {
    try {
      return operation();
    } catch (const zmq::error_t& error) {
      if (error.num() != EINTR) throw;
    }
  }
}

}  // namespace patchsieve
