// patchsieve-cell: a sandbox that runs one command after another. When its socket closes, however
// the worker ended, it ends every process that it started.
#include <fcntl.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstring>
#include <utility>

#include "sandbox/launch/access_logger.h"
#include "sandbox/launch/cell_spec.h"
#include "sandbox/launch/launch.h"
#include "sandbox/launch/logging_launcher.h"

namespace patchsieve::cell {
namespace {

Spec ParseSpec(int argc, char** argv) {
  Spec spec;
  for (int at = 1; at + 1 < argc; at += 2) {
    const std::string key = argv[at], value = argv[at + 1];
    if (key == "namespaces") spec.namespaces = value == "true";
    if (key == "confine") spec.confine = value == "true";
    if (key == "network") spec.network = value == "true";
    if (key == "processes") spec.processes = std::stoul(value);
    if (key == "root") spec.root = value;
    if (key == "upper") spec.upper = value;
    if (key == "work") spec.work = value;
    if (key == "stage") spec.stage = value;
    if (key == "home") spec.home = value;
    if (key == "tools") spec.tools = value;
    if (key == "objects") spec.objects = value;
    if (key == "lower") spec.lower.emplace_back(value);
    if (key == "hidden") spec.hidden.emplace_back(value);
    if (key == "readable") spec.readable.emplace_back(value);
    if (key == "writable") spec.writable.emplace_back(value);
  }
  return spec;
}

// The present command. A launcher may use these until the cell is gone.
PsLaunch launch;
std::atomic<pid_t> child;  // As for LoggingLauncher::Start.

[[noreturn]] void Execute() {
  ps_become_launched(&launch);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  const bool entered = chdir(launch.folder) == 0;
  environ = launch.environment;
  if (launch.request.watch == kPsOnlyRepeatable && !AllowOnlyRepeatableCalls()) _exit(127);
  if (entered) execvp(launch.arguments[0], launch.arguments);
  dprintf(STDERR_FILENO, "%s: %s\n", entered ? launch.arguments[0] : launch.folder,
          strerror(errno));
  _exit(127);
}

// False where the worker hung up first.
bool Await(int child_signals, PsReply& reply) {
  while (child >= 0) {
    rusage usage{};
    for (pid_t ended; (ended = wait4(-1, &reply.wait_status, WNOHANG, &usage)) > 0;) {
      reply.max_rss_kb = usage.ru_maxrss;
      if (ended == child) return true;
    }
    pollfd events[] = {{kPsSocketFd, POLLIN, 0}, {child_signals, POLLIN, 0}};
    if (poll(events, 2, -1) < 0) continue;
    signalfd_siginfo signal{};
    if (events[0].revents != 0 || read(child_signals, &signal, sizeof signal) < 0) return false;
  }
  reply.start_error = -child;
  return true;
}

bool RunLogged(const Spec& spec, PsWatch watch, int child_signals, PsReply& reply) {
  static LoggingLauncher* launchers[2];
  const bool lookups = watch == kPsLogLookups;
  LoggingLauncher*& launcher = launchers[lookups ? 1 : 0];
  // Where a thread cannot be made, the cell ends.
  if (launcher == nullptr) launcher = new LoggingLauncher(lookups, Execute);
  AccessLogger logger(spec, std::exchange(launch.fds[3], -1), watch);
  child = 0;
  launcher->Start(child, logger);
  const bool wanted = Await(child_signals, reply);
  launcher->Stop();
  ps_close_launch(&launch);
  return wanted;
}

// False where the worker hung up.
bool RunCommand(const Spec& spec, int child_signals, PsReply& reply) {
  const auto watch = static_cast<PsWatch>(launch.request.watch);
  if (watch != kPsUnwatched && watch != kPsOnlyRepeatable)
    return RunLogged(spec, watch, child_signals, reply);
  const pid_t forked = fork();
  if (forked == 0) Execute();
  child = forked < 0 ? -errno : forked;
  ps_close_launch(&launch);
  return Await(child_signals, reply);
}

void Serve(const Spec& spec) {
  const int temporary = spec.namespaces ? ArrangeFileSystem(spec) : -1;
  Confine(spec);
  const int fds[] = {Check(open(spec.root.c_str(), O_PATH | O_CLOEXEC), spec.root),
                     Check(open("/", O_PATH | O_CLOEXEC), "/"), temporary};
  sigset_t signals;
  sigfillset(&signals);
  sigprocmask(SIG_SETMASK, &signals, nullptr);
  sigemptyset(&signals);
  sigaddset(&signals, SIGCHLD);
  const int child_signals = Check(signalfd(-1, &signals, SFD_CLOEXEC), "signalfd");

  PsReply reply{kPsLaunchVersion};
  Check(ps_send(kPsSocketFd, &reply, sizeof reply, fds, temporary < 0 ? 2 : 3), "the worker");
  while (ps_await_launch(kPsSocketFd, &launch) != 0) {
    reply.start_error = 0;
    const bool wanted = RunCommand(spec, child_signals, reply);
    EndDescendants(spec);
    if (!wanted || ps_send(kPsSocketFd, &reply, sizeof reply, nullptr, 0) != 0) return;
  }
}

}  // namespace
}  // namespace patchsieve::cell

int main(int argc, char** argv) {
  using namespace patchsieve::cell;
  try {
    fcntl(kPsSocketFd, F_SETFD, FD_CLOEXEC);
    const Spec spec = ParseSpec(argc, argv);
    if (spec.namespaces) {
      EnterNamespaces(spec);
      if (Check(fork(), "fork") != 0) {
        close(kPsSocketFd);
        return wait(nullptr) < 0 ? 1 : 0;
      }
    }
    Serve(spec);
    // Tells the worker that nothing runs any more, before the slow teardown of the mounts.
    close(kPsSocketFd);
    return 0;
  } catch (const std::exception& error) {
    // Anything but a PsReply is the reason for a failed start.
    const std::string text = std::string("cannot set up ") + error.what();
    ps_send(kPsSocketFd, text.data(), text.size(), nullptr, 0);
    return 1;
  }
}
