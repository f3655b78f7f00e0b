#include "cli/signals.h"

#include <boost/asio/io_context.hpp>
#include <boost/asio/signal_set.hpp>
#include <chrono>
#include <csignal>

#include "cli/commands.h"

namespace patchsieve {
namespace {

struct Loop {
  void Await(std::stop_source& signalled) {
    signals.async_wait([this, &signalled](auto error, int) {
      if (error) return;
      // `timeout` and job schedulers signal both the process and its group, which is one request.
      const auto now = std::chrono::steady_clock::now();
      if (signalled.request_stop()) first = now;
      if (now - first > std::chrono::milliseconds(500)) std::_Exit(kExitInterrupted);
      Await(signalled);
    });
  }

  boost::asio::io_context io{1};
  boost::asio::signal_set signals{io, SIGINT, SIGTERM};
  std::chrono::steady_clock::time_point first;
};

}  // namespace

SignalWatcher::SignalWatcher() {
  auto loop = std::make_shared<Loop>();
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) loop->signals.add(SIGHUP);
  loop->Await(signalled_);
  thread_ = std::jthread([loop](const std::stop_token& stop) {
    const std::stop_callback on_stop(stop, [&] { loop->io.stop(); });
    loop->io.run();
  });
}

}  // namespace patchsieve
