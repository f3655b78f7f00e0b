// Turns SIGINT, SIGTERM and SIGHUP into a stop request.
#pragma once

#include <stop_token>
#include <thread>

namespace patchsieve {

// A second signal ends the process at once. A SIGHUP that nohup ignores stays ignored.
class SignalWatcher {
 public:
  SignalWatcher();

  std::stop_token token() const { return signalled_.get_token(); }

 private:
  std::stop_source signalled_;
  std::jthread thread_;
};

}  // namespace patchsieve
