// Starts commands under the access log's filter. Loading a filter costs as much as a short test, so
// one thread holds it for all commands, and they inherit it.
#pragma once

#include <semaphore.h>
#include <sys/types.h>

#include <atomic>
#include <functional>

namespace patchsieve::cell {

// Its thread never ends, so it must never be destroyed.
class LoggingLauncher {
 public:
  // `execute` runs in each new process, in this one's memory, and must not return.
  LoggingLauncher(bool lookups, std::function<void()> execute);

  // See LoadLoggingFilter.
  int listener() const { return listener_; }

  // Returns at once, since the new process needs answers before it is done with the memory. That
  // process sets `child` before all else. Where there is none, `child` gets a negated errno, and
  // this process a SIGCHLD.
  void Start(std::atomic<pid_t>& child);

 private:
  void Launch();

  const std::function<void()> execute_;
  int listener_ = -1;
  sem_t ready_, wanted_;
  std::atomic<pid_t>* child_ = nullptr;
};

}  // namespace patchsieve::cell
