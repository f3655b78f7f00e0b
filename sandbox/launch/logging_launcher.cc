#include "sandbox/launch/logging_launcher.h"

#include <sched.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <thread>
#include <utility>

#include "sandbox/launch/access_logger.h"

namespace patchsieve::cell {

LoggingLauncher::LoggingLauncher(bool lookups, std::function<void()> execute)
    : execute_(std::move(execute)) {
  sem_init(&ready_, 0, 0);
  sem_init(&wanted_, 0, 0);
  std::thread([this, lookups] {
    listener_ = LoadLoggingFilter(lookups);
    sem_post(&ready_);
    while (TEMP_FAILURE_RETRY(sem_wait(&wanted_)) == 0) Launch();
  }).detach();
  TEMP_FAILURE_RETRY(sem_wait(&ready_));
}

void LoggingLauncher::Start(std::atomic<pid_t>& child) {
  child_ = &child;
  sem_post(&wanted_);
}

void LoggingLauncher::Launch() {
  // For a script without #!, execvp copies the arguments to the stack.
  alignas(16) char stack[1 << 18];
  const auto start = [](void* launcher) {
    const auto* self = static_cast<const LoggingLauncher*>(launcher);
    *self->child_ = getpid();
    self->execute_();
    return 0;
  };
  if (clone(start, std::end(stack), CLONE_VM | CLONE_VFORK | SIGCHLD, this) >= 0) return;
  *child_ = -errno;
  kill(getpid(), SIGCHLD);
}

}  // namespace patchsieve::cell
