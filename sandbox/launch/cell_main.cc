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
#include <memory>
#include <utility>

#include "sandbox/launch/access_logger.h"
#include "sandbox/launch/cell_spec.h"
#include "sandbox/launch/launch.h"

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
    if (key == "ccache") spec.ccache = value;
    if (key == "objects") spec.objects = value;
    if (key == "lower") spec.lower.emplace_back(value);
    if (key == "hidden") spec.hidden.emplace_back(value);
    if (key == "readable") spec.readable.emplace_back(value);
    if (key == "writable") spec.writable.emplace_back(value);
  }
  return spec;
}

[[noreturn]] void Execute(const PsLaunch& launch, const AccessLogger* logger) {
  ps_become_launched(&launch);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  const bool entered = chdir(launch.folder) == 0;
  environ = launch.environment;
  if (logger != nullptr) logger->StartInChild();
  if (launch.request.watch == kPsOnlyRepeatable && !AllowOnlyRepeatableCalls()) _exit(127);
  if (entered) execvp(launch.arguments[0], launch.arguments);
  dprintf(STDERR_FILENO, "%s: %s\n", entered ? launch.arguments[0] : launch.folder,
          strerror(errno));
  _exit(127);
}

// False where the worker hung up first.
bool Await(pid_t child, int child_signals, AccessLogger* logger, PsReply& reply) {
  int listener = logger == nullptr ? -1 : logger->listener();
  for (;;) {
    rusage usage{};
    for (pid_t ended; (ended = wait4(-1, &reply.wait_status, WNOHANG, &usage)) > 0;) {
      reply.max_rss_kb = usage.ru_maxrss;
      if (ended == child) return true;
    }
    pollfd events[] = {{kPsSocketFd, POLLIN, 0}, {child_signals, POLLIN, 0}, {listener, POLLIN, 0}};
    int ready = poll(events, 3, -1);
    for (; ready == 1 && (events[2].revents & POLLIN) != 0; ready = poll(events, 3, -1))
      logger->Answer();
    // It hangs up while the last process is still ending, and would keep this loop spinning.
    if ((events[2].revents & POLLHUP) != 0) listener = -1;
    if (ready < 0 || (events[0].revents | events[1].revents) == 0) continue;
    signalfd_siginfo signal{};
    if (events[0].revents != 0 || read(child_signals, &signal, sizeof signal) < 0) return false;
  }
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
  for (PsLaunch launch; ps_await_launch(kPsSocketFd, &launch) != 0;) {
    std::unique_ptr<AccessLogger> logger;
    if (const uint32_t watch = launch.request.watch; watch == kPsLogOpens || watch == kPsLogLookups)
      logger = std::make_unique<AccessLogger>(spec, std::exchange(launch.fds[3], -1),
                                              watch == kPsLogLookups);
    const pid_t child = fork();
    if (child == 0) Execute(launch, logger.get());
    reply.start_error = child < 0 ? errno : 0;
    if (logger) logger->StartInParent();
    ps_close_launch(&launch);
    const bool wanted = child < 0 || Await(child, child_signals, logger.get(), reply);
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
