// Starts commands under the access log's filter, and answers their calls. Loading a filter costs as
// much as a short test, so one thread holds it for all commands, and they inherit it.
#pragma once

#include <semaphore.h>
#include <sys/types.h>

#include <atomic>
#include <functional>
#include <mutex>

#include "sandbox/launch/access_logger.h"

namespace patchsieve::cell {

// Its threads never end, so it must never be destroyed.
class LoggingLauncher {
 public:
  // `execute` runs in each new process, in this one's memory, and must not return.
  LoggingLauncher(bool lookups, std::function<void()> execute);

  // The new process sets `child` before all else. Where there is none, `child` gets a negated
  // errno, and this process a SIGCHLD. The logger is in use until Stop.
  void Start(std::atomic<pid_t>& child, AccessLogger& logger);
  void Stop();

 private:
  void Launch();
  void Answer();

  const std::function<void()> execute_;
  int listener_ = -1;
  sem_t ready_, wanted_;
  std::atomic<pid_t>* child_ = nullptr;
  std::mutex mutex_;
  AccessLogger* logger_ = nullptr;
  uint64_t calls_ = 0;
  double crowding_ = 0;  // The recent share of calls during which something else has run.
};

}  // namespace patchsieve::cell
