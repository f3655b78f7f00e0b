#include "sandbox/launch/logging_launcher.h"

#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <fstream>
#include <thread>
#include <utility>

namespace patchsieve::cell {
namespace {

// From Linux 6.6 on. That is quickest for one job, but draws several onto one core.
void AnswerOnCallersCore(int listener, bool wanted) {
  ioctl(listener, SECCOMP_IOW(4, uint64_t), uint64_t{wanted ? 1U : 0U});
}

// Beside the caller, who waits. It can tell only where /proc has no more than the cell's processes.
bool RunsAnotherJob() {
  if (getpid() != 1) return false;
  std::error_code gone;
  for (fs::directory_iterator entry("/proc", gone); entry != fs::end(entry);
       entry.increment(gone)) {
    std::string status;
    if (std::atoi(entry->path().filename().c_str()) > 1)
      std::getline(std::ifstream(entry->path() / "stat"), status);
    if (status.find(") R ") != std::string::npos) return true;
  }
  return false;
}

}  // namespace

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
  AnswerOnCallersCore(listener_, true);
  // One thread would hold up a build with many jobs.
  constexpr unsigned kMostThreads = 8;
  const unsigned count =
      lookups ? 1 : std::clamp(std::thread::hardware_concurrency(), 1U, kMostThreads);
  for (unsigned n = 0; listener_ >= 0 && n < count; ++n) {
    std::thread([this] {
      for (;;) Answer();
    }).detach();
  }
}

void LoggingLauncher::Answer() {
  seccomp_notif call{};
  if (ioctl(listener_, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0) return;
  {
    const std::lock_guard lock(mutex_);
    if (logger_ != nullptr) logger_->Note(call);
    if (constexpr int kCallsPerLook = 512; ++calls_ % kCallsPerLook == 0) {
      crowding_ += ((RunsAnotherJob() ? 1 : 0) - crowding_) / 8;
      AnswerOnCallersCore(listener_, crowding_ < 0.6);
    }
  }
  seccomp_notif_resp reply{.id = call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
  ioctl(listener_, SECCOMP_IOCTL_NOTIF_SEND, &reply);
}

void LoggingLauncher::Start(std::atomic<pid_t>& child, AccessLogger& logger) {
  const std::lock_guard lock(mutex_);
  logger_ = &logger;
  child_ = &child;
  sem_post(&wanted_);
}

void LoggingLauncher::Stop() {
  const std::lock_guard lock(mutex_);
  logger_ = nullptr;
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
