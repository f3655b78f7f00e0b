#include "sandbox/cell.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <linux/openat2.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/steady_timer.hpp>
#include <mutex>
#include <utility>

#include "core/error.h"
#include "core/text.h"
#include "sandbox/endless_loop.h"
#include "sandbox/fair_clock.h"
#include "sandbox/launch/launch.h"
#include "sandbox/process_tree.h"

namespace patchsieve {
namespace {

namespace asio = boost::asio;
using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

std::pair<Fd, Fd> SocketPair(int type = SOCK_SEQPACKET) {
  int ends[2];
  if (socketpair(AF_UNIX, type | SOCK_CLOEXEC, 0, ends) != 0) ThrowErrno("socketpair");
  return {Fd(ends[0]), Fd(ends[1])};
}

Fd MemoryFile(std::string_view bytes) {
  Fd file(memfd_create("patchsieve", MFD_CLOEXEC));
  if (!file) ThrowErrno("memfd_create");
  WriteAll(file, bytes, "a file in memory");
  lseek(file.get(), 0, SEEK_SET);
  return file;
}

std::string ReadEnds(const Fd& file, size_t limit) {
  const size_t size = lseek(file.get(), 0, SEEK_END);
  if (size <= limit) return ReadAt(file, 0, size);
  return ReadAt(file, 0, limit / 2) + "\n[...]\n" + ReadAt(file, size - limit / 2, limit / 2);
}

pid_t Spawn(const std::vector<std::string>& arguments, const Fd& socket) {
  std::vector<char*> argv;
  argv.reserve(arguments.size() + 1);
  for (const std::string& word : arguments) argv.push_back(const_cast<char*>(word.c_str()));
  argv.push_back(nullptr);
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, socket.get(), kPsSocketFd);
  for (int fd = 0; fd < kPsSocketFd; ++fd)
    posix_spawn_file_actions_addopen(&files, fd, "/dev/null", O_RDWR, 0);
  posix_spawn_file_actions_addclosefrom_np(&files, kPsSocketFd + 1);
  // Its own session keeps Ctrl-C from looking like a failed test.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t all;
  sigfillset(&all);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGDEF);
  pid_t pid = 0;
  char* no_environment = nullptr;
  errno = posix_spawn(&pid, argv[0], &files, &attributes, argv.data(), &no_environment);
  posix_spawn_file_actions_destroy(&files);
  posix_spawnattr_destroy(&attributes);
  if (errno != 0) ThrowErrno(arguments[0]);
  return pid;
}

// The kernel takes a while to tear a cell down, and nobody waits for that.
void ReapLater(pid_t pid) {
  static std::mutex mutex;
  static std::vector<pid_t> ending;
  const std::lock_guard lock(mutex);
  ending.push_back(pid);
  std::erase_if(ending, [](pid_t each) { return waitpid(each, nullptr, WNOHANG) != 0; });
}

bool SendRequest(const Fd& socket, const Command& command, const std::vector<int>& fds) {
  const PsRequest request{static_cast<uint32_t>(command.arguments.size()),
                          static_cast<uint32_t>(command.environment.size()),
                          command.memory_bytes,
                          command.file_bytes,
                          command.processes,
                          command.stack_bytes,
                          static_cast<uint32_t>(command.calls)};
  std::string bytes(reinterpret_cast<const char*>(&request), sizeof request);
  bytes += command.folder + '\0';
  for (const auto* list : {&command.arguments, &command.environment}) {
    for (const std::string& word : *list) bytes += word + '\0';
  }
  if (bytes.size() > kPsMaxRequest)
    throw std::runtime_error("a command with its environment is over 200 KiB");
  return ps_send(socket.get(), bytes.data(), bytes.size(), fds.data(),
                 static_cast<int>(fds.size())) == 0;
}

std::optional<PsReply> ReceiveReply(const Fd& socket) {
  PsReply reply{};
  int fds[kPsMaxFds];
  const bool whole = ps_receive(socket.get(), &reply, sizeof reply, fds) == sizeof reply;
  return whole && reply.version == kPsLaunchVersion ? std::optional(reply) : std::nullopt;
}

bool SendSized(const Fd& socket, std::string_view message) {
  const uint32_t size = htonl(message.size());
  const std::string bytes =
      std::string(reinterpret_cast<const char*>(&size), sizeof size).append(message);
  for (size_t at = 0; at < bytes.size();) {
    const ssize_t sent =
        TEMP_FAILURE_RETRY(send(socket.get(), bytes.data() + at, bytes.size() - at, MSG_NOSIGNAL));
    if (sent <= 0) return false;
    at += sent;
  }
  return true;
}

std::optional<std::string> ReceiveSized(const Fd& socket) {
  constexpr uint32_t kLongest = 64 << 20;
  uint32_t size = 0;
  if (recv(socket.get(), &size, sizeof size, MSG_WAITALL) != sizeof size || ntohl(size) > kLongest)
    return std::nullopt;
  std::string bytes(ntohl(size), '\0');
  if (recv(socket.get(), bytes.data(), bytes.size(), MSG_WAITALL) != std::ssize(bytes))
    return std::nullopt;
  return bytes;
}

// Waits for one reply, while it reads standard error and keeps the time.
class ReplyWaiter {
 public:
  ReplyWaiter(asio::io_context& io, pid_t cell, const Command& command, const Watch& watch,
              std::stop_token stop)
      : io_(io), command_(command), watch_(watch), stop_(std::move(stop)), cell_(cell) {}

  Exit Wait(const Fd& socket, Fd errors) {
    asio::posix::stream_descriptor reply(io_, socket.get());
    reply.async_wait(asio::posix::descriptor_base::wait_read,
                     [this](auto error) { done_ |= !error; });
    errors_.assign(errors.Release());
    errors_.non_blocking(true);
    AwaitErrors();
    AwaitTick();
    io_.restart();
    while (!done_) io_.run_one();
    exit_.seconds += Seconds(Clock::now() - last_tick_).count();
    fcntl(reply.release(), F_SETFL, 0);  // Asio made it non-blocking.
    timer_.cancel();
    errors_.cancel();
    io_.run();
    // A pipe holds 64 KiB, so a process that still floods it cannot keep this going.
    for (int n = 0; n < 4 && ReadErrors();) ++n;
    exit_.errors = Abridge(exit_.errors, command_.kept_errors);
    return std::move(exit_);
  }

 private:
  bool ReadErrors() {
    std::array<char, 1 << 16> buffer;
    boost::system::error_code error;
    exit_.errors.append(buffer.data(), errors_.read_some(asio::buffer(buffer), error));
    if (exit_.errors.size() > 2 * command_.kept_errors) {
      exit_.errors.erase(command_.kept_errors / 2, exit_.errors.size() - command_.kept_errors - 1);
    }
    at_end_ = error == asio::error::eof;
    return !error;
  }

  void AwaitErrors() {
    errors_.async_wait(asio::posix::descriptor_base::wait_read, [this](auto error) {
      if (error || done_) return;
      ReadErrors();
      if (!at_end_) AwaitErrors();
    });
  }

  void AwaitTick() {
    const Seconds tick(command_.tick_seconds);
    timer_.expires_after(std::chrono::duration_cast<Clock::duration>(tick));
    timer_.async_wait([this](auto error) {
      if (error || done_) return;
      // A long gap means that this process was suspended, and perhaps the whole machine.
      const auto now = Clock::now();
      const double span = std::min(Seconds(now - std::exchange(last_tick_, now)).count(), 0.25);
      const std::vector<ProcessState> processes = ProcessTree(cell_);
      const double charge = clock_.Charge(processes, span);
      const uint64_t largest = LargestOf(processes);
      // Such a run does not repeat itself yet, and a look would only copy its memory.
      const bool grows = largest > std::exchange(largest_bytes_, largest);
      const Tick tick = stop_.stop_requested() ? Tick::kAbort : watch_ ? watch_() : Tick::kCount;
      if (tick == Tick::kCount) exit_.seconds += charge;
      if (tick == Tick::kAbort) exit_.end = Exit::End::kAborted;
      if (tick == Tick::kCount && !grows) LookForEndlessLoop();
      if (exit_.endless || exit_.seconds > command_.seconds) exit_.end = Exit::End::kTimeout;
      if (command_.resident_bytes > 0 && largest > command_.resident_bytes)
        exit_.end = Exit::End::kOutOfMemory;
      done_ = exit_.end != Exit::End::kByItself;
      if (!done_) AwaitTick();
    });
  }

  static uint64_t LargestOf(const std::vector<ProcessState>& processes) {
    const auto largest = std::ranges::max_element(processes, {}, &ProcessState::resident_bytes);
    return largest == processes.end() ? 0 : largest->resident_bytes;
  }

  void LookForEndlessLoop() {
    if (next_look_ == 0 || exit_.seconds < next_look_ || exit_.seconds > command_.seconds / 2)
      return;
    next_look_ = 8 * exit_.seconds;
    exit_.endless = ProvesEndlessLoop(cell_, command_.seconds);
    clock_.Charge(ProcessTree(cell_), std::numeric_limits<double>::max());  // Its time is free.
    last_tick_ = Clock::now();
  }

  asio::io_context& io_;
  const Command& command_;
  const Watch& watch_;
  std::stop_token stop_;
  pid_t cell_;
  FairClock clock_;
  uint64_t largest_bytes_ = UINT64_MAX;  // A process's resident memory, at the last tick.
  double next_look_ = command_.suspect_seconds;
  asio::posix::stream_descriptor errors_{io_};
  asio::steady_timer timer_{io_};
  Clock::time_point last_tick_ = Clock::now();
  Exit exit_;
  bool done_ = false, at_end_ = false;
};

std::pair<Fd, Fd> Pipe() {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) ThrowErrno("pipe");
  return {Fd(ends[0]), Fd(ends[1])};
}

fs::path PathOf(const Fd& fd) { return fmt::format("/proc/self/fd/{}", fd.get()); }

}  // namespace

class Cell::Impl {
 public:
  Impl(const std::vector<std::string>& spec, std::stop_token token) : stop(std::move(token)) {
    auto [near, far] = SocketPair();
    pid = Spawn(spec, far);
    far = Fd();
    socket = std::move(near);
    std::array<char, 1024> text{};
    int fds[kPsMaxFds];
    ps_receive(socket.get(), text.data(), text.size() - 1, fds);
    view = Fd(fds[0]);
    root = Fd(fds[1]);
    temporary = Fd(fds[2]);
    if (!view) {
      End();
      throw std::runtime_error(
          fmt::format("the sandbox {}", text[0] != 0 ? text.data() : "did not start"));
    }
    inodes_at_start = FreeInodes();
  }

  void End() {
    if (!socket) return;
    shutdown(socket.get(), SHUT_WR);
    while (ReceiveReply(socket)) {
    }
    socket = Fd();
    server = Fd();
    ReapLater(pid);
  }

  Fd Open(const fs::path& absolute, int flags) const {
    // Without O_NONBLOCK a named pipe would stall the worker.
    const open_how how{static_cast<uint64_t>(flags | O_CLOEXEC | O_NONBLOCK),
                       (flags & O_CREAT) != 0 ? 0666U : 0U, RESOLVE_IN_ROOT};
    Fd file;
    // A mount or a rename anywhere on the machine can interrupt the lookup of a "..".
    do {
      file = Fd(
          static_cast<int>(syscall(SYS_openat2, root.get(), absolute.c_str(), &how, sizeof how)));
    } while (!file && errno == EAGAIN);
    struct stat status{};
    if (!file || fstat(file.get(), &status) != 0) ThrowErrno(absolute);
    if (!S_ISREG(status.st_mode))
      throw std::system_error(EINVAL, std::generic_category(), absolute);
    fcntl(file.get(), F_SETFL, 0);
    return file;
  }

  uint64_t FreeInodes() const {
    struct statvfs status{};
    return temporary && fstatvfs(temporary.get(), &status) == 0 ? status.f_ffree : 0;
  }

  void StopServer() {
    if (!server) return;
    server = Fd();
    ReceiveReply(socket);
  }

  // A batch system ends a job with SIGTERM to all of its processes, and the worker may be the last
  // to get it. The command's failure then says nothing about the patch.
  void AwaitStopIfTerminated(const Exit& exit) const {
    if (exit.status != 128 + SIGTERM && !Contains(exit.errors, "Terminated")) return;
    for (int n = 0; n < 100 && !stop.stop_requested(); ++n) usleep(10'000);
    if (stop.stop_requested()) throw Interrupted();
  }

  // Nothing where the other end went away.
  std::optional<Exit> Launch(const Fd& to, const Command& command, const Watch& watch) {
    if (stop.stop_requested()) throw Interrupted();
    const Fd input = !command.input_file.empty() ? Open(command.input_file, O_RDONLY)
                     : command.input.empty()     ? OpenFile("/dev/null", O_RDONLY)
                                                 : MemoryFile(command.input);
    const Fd output = MemoryFile("");
    auto [errors, errors_inside] = Pipe();
    const int standard_output = command.merge_errors ? errors_inside.get() : output.get();
    std::vector<int> fds = {input.get(), standard_output, errors_inside.get()};
    const bool logs = Logs(command.calls);
    const Fd log = logs ? MemoryFile("") : Fd();
    if (logs) fds.push_back(log.get());
    if (!SendRequest(to, command, fds)) return {};
    Exit exit = ReplyWaiter(io, pid, command, watch, stop).Wait(to, std::move(errors));
    if (exit.end != Exit::End::kByItself) End();
    if (stop.stop_requested()) throw Interrupted();
    if (exit.end == Exit::End::kByItself) {
      const std::optional<PsReply> reply = ReceiveReply(to);
      if (!reply) return std::nullopt;
      if (reply->start_error != 0)
        throw std::system_error(reply->start_error, std::generic_category(), "fork");
      const int status = reply->wait_status;
      exit.status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
      exit.max_rss_kb = reply->max_rss_kb;
      if (reply->last != 0) StopServer();
      if (!exit.ok()) AwaitStopIfTerminated(exit);
    }
    if (logs) exit.access_log = ReadEnds(log, SIZE_MAX);
    exit.output = ReadEnds(output, command.kept_output);
    return exit;
  }

  asio::io_context io{1};
  std::stop_token stop;
  pid_t pid = 0;
  Fd socket, server, view, root, temporary;
  uint64_t inodes_at_start = 0;
};

Cell::Cell(const std::vector<std::string>& spec, std::stop_token stop)
    : impl_(std::make_unique<Impl>(spec, std::move(stop))) {}

Cell::~Cell() { impl_->End(); }

fs::path Cell::view() const { return PathOf(impl_->view); }
Fd Cell::Open(const fs::path& absolute, int flags) const { return impl_->Open(absolute, flags); }
bool Cell::HasTemporaryFiles() const { return impl_->FreeInodes() != impl_->inodes_at_start; }
bool Cell::alive() const { return static_cast<bool>(impl_->socket); }
bool Cell::has_server() const { return static_cast<bool>(impl_->server); }

Exit Cell::Run(const Command& command, const Watch& watch) {
  impl_->StopServer();
  if (auto exit = impl_->Launch(impl_->socket, command, watch)) return std::move(*exit);
  impl_->End();
  throw std::runtime_error("the sandbox was killed");
}

bool Cell::StartServer(const Command& command) {
  impl_->StopServer();
  // What the initializers read or print would be missing from every run.
  const Fd input = MemoryFile("\n"), output = MemoryFile("");
  auto [server, server_inside] = SocketPair();
  if (!SendRequest(impl_->socket, command,
                   {input.get(), output.get(), output.get(), server_inside.get()})) {
    return false;
  }
  server_inside = Fd();
  const Exit start =
      ReplyWaiter(impl_->io, impl_->pid, command, {}, impl_->stop).Wait(server, Pipe().first);
  const auto reply = start.end == Exit::End::kByItself ? ReceiveReply(server) : std::nullopt;
  if (!reply || lseek(input.get(), 0, SEEK_CUR) != 0 || lseek(output.get(), 0, SEEK_END) != 0) {
    impl_->End();
    return false;
  }
  impl_->server = std::move(server);
  return true;
}

std::optional<Exit> Cell::Fork(const Command& command, const Watch& watch) {
  std::optional<Exit> exit = impl_->Launch(impl_->server, command, watch);
  if (exit) {
    exit->forked = true;
  } else {
    impl_->End();
  }
  return exit;
}

void Cell::StartResident(const Command& command) {
  impl_->StopServer();
  auto [server, inside] = SocketPair(SOCK_STREAM);
  // It may stall in the middle of a message.
  const timeval patience{60, 0};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
    setsockopt(server.get(), SOL_SOCKET, option, &patience, sizeof patience);
  const Fd output = OpenFile("/dev/null", O_WRONLY);
  if (SendRequest(impl_->socket, command, {inside.get(), output.get(), output.get()}))
    impl_->server = std::move(server);
}

ResidentAnswer Cell::Ask(const Command& limits, std::string_view request, const Watch& watch) {
  ResidentAnswer answer;
  if (impl_->server && SendSized(impl_->server, request)) {
    ReplyWaiter waiter(impl_->io, impl_->pid, limits, watch, impl_->stop);
    answer.end = waiter.Wait(impl_->server, Pipe().first).end;
    if (answer.end == Exit::End::kByItself) answer.reply = ReceiveSized(impl_->server);
  }
  if (!answer.reply) impl_->End();
  if (impl_->stop.stop_requested()) throw Interrupted();
  return answer;
}

}  // namespace patchsieve
