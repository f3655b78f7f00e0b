#include "sandbox/launch/access_logger.h"

#include <fcntl.h>
#include <seccomp.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstring>
#include <utility>

#include "sandbox/launch/mappings.h"

namespace patchsieve::cell {
namespace {

constexpr int kNone = -1;

// The numbers are those of arguments.
struct PathCall {
  int call;
  char kind;
  int folder, path, flags = kNone;
};

const PathCall kPathCalls[] = {
    {SCMP_SYS(open), 'R', kNone, 0, 1}, {SCMP_SYS(openat), 'R', 0, 1, 2},
    {SCMP_SYS(openat2), 'R', 0, 1},     {SCMP_SYS(execve), 'L', kNone, 0},
    {SCMP_SYS(execveat), 'L', 0, 1},    {SCMP_SYS(creat), 'W', kNone, 0},
    {SCMP_SYS(rename), 'W', kNone, 1},  {SCMP_SYS(renameat), 'W', 2, 3},
    {SCMP_SYS(renameat2), 'W', 2, 3},   {SCMP_SYS(mkdir), 'W', kNone, 0},
    {SCMP_SYS(mkdirat), 'W', 0, 1},     {SCMP_SYS(symlink), 'W', kNone, 1},
    {SCMP_SYS(symlinkat), 'W', 1, 2},   {SCMP_SYS(stat), 'S', kNone, 0},
    {SCMP_SYS(lstat), 'S', kNone, 0},   {SCMP_SYS(newfstatat), 'S', 0, 1},
    {SCMP_SYS(statx), 'S', 0, 1},       {SCMP_SYS(access), 'S', kNone, 0},
    {SCMP_SYS(faccessat), 'S', 0, 1},   {SCMP_SYS(faccessat2), 'S', 0, 1},
    {SCMP_SYS(chdir), 'S', kNone, 0}};

// Older kernels would otherwise turn a processor's speculation off, which slows programs down.
scmp_filter_ctx NewFilter(uint32_t otherwise) {
  scmp_filter_ctx filter = seccomp_init(otherwise);
  seccomp_attr_set(filter, SCMP_FLTATR_CTL_SSB, 1);
  seccomp_attr_set(filter, SCMP_FLTATR_ACT_BADARCH, otherwise);
  return filter;
}

std::string ProcessPath(pid_t pid, const std::string& name) {
  return "/proc/" + std::to_string(pid) + "/" + name;
}

std::string LinkAt(const std::string& path) {
  std::array<char, PATH_MAX> target;
  return {target.data(), static_cast<size_t>(std::max<ssize_t>(
                             0, readlink(path.c_str(), target.data(), target.size())))};
}

std::string TextAt(const std::string& path) {
  std::string text;
  std::array<char, 1 << 14> buffer;
  const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  for (ssize_t count; (count = read(fd, buffer.data(), buffer.size())) > 0;)
    text.append(buffer.data(), count);
  close(fd);
  return text;
}

std::string StringIn(pid_t pid, uint64_t address) {
  // No piece crosses into another page, which may be unmapped.
  std::array<char, 1024> piece;
  std::string text;
  while (text.size() < PATH_MAX) {
    const uint64_t at = address + text.size(), size = piece.size() - at % piece.size();
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    const iovec here{piece.data(), size}, there{reinterpret_cast<void*>(at), size};
    const ssize_t count = process_vm_readv(pid, &here, 1, &there, 1, 0);
    const size_t length = strnlen(piece.data(), std::max<ssize_t>(count, 0));
    text.append(piece.data(), length);
    if (length < size) break;
  }
  return text;
}

// Absolute, or empty.
std::string PathIn(pid_t pid, int folder, uint64_t address) {
  std::string path = StringIn(pid, address);
  if (path.empty() || path[0] == '/') return path;
  return LinkAt(ProcessPath(pid, folder == AT_FDCWD ? "cwd" : "fd/" + std::to_string(folder))) +
         "/" + path;
}

// Empty where nothing is there.
std::string Resolved(const std::string& path) {
  const int fd = open(path.c_str(), O_PATH | O_CLOEXEC);
  if (fd < 0) return {};
  std::string resolved = LinkAt("/proc/self/fd/" + std::to_string(fd));
  close(fd);
  return resolved;
}

// weakly_canonical would ask about each of the path's parts.
std::string ResolvedAsFarAsItExists(const std::string& path) {
  for (size_t end = path.rfind('/'); end != 0 && end != std::string::npos;
       end = path.rfind('/', end - 1)) {
    const std::string folder = Resolved(path.substr(0, end));
    if (!folder.empty()) return fs::path(folder + path.substr(end)).lexically_normal();
  }
  return fs::path(path).lexically_normal();
}

// Whether the dynamic loader makes the call, or the file is the process's own code already.
bool IsLoading(const seccomp_notif& call, const std::string& path) {
  std::string maps = TextAt(ProcessPath(call.pid, "maps"));
  for (char& c : maps) c = c == '\n' ? '\0' : c;
  const char* text = maps.c_str();
  for (PsMapping each{}; ps_next_mapping(&text, &each) != 0;) {
    const bool calls =
        each.begin <= call.data.instruction_pointer && call.data.instruction_pointer < each.end;
    if (each.access[2] == 'x' &&
        (each.name == path || (calls && std::strstr(each.name, "/ld-") != nullptr)))
      return true;
  }
  return false;
}

// Its launcher, or a tool such as memcheck-amd64-linux.
bool IsValgrind(const fs::path& executable) {
  return executable.stem() == "valgrind" || (executable.parent_path().filename() == "valgrind" &&
                                             executable.string().ends_with("-linux"));
}

bool IsProgram(const std::string& path) {
  struct stat status{};
  return stat(path.c_str(), &status) != 0 ||
         (S_ISREG(status.st_mode) && (status.st_mode & S_IXUSR) != 0) ||
         path.find(".so") != std::string::npos;
}

}  // namespace

int LoadLoggingFilter(bool lookups) {
  // Where /proc is another namespace's, its numbers name other processes.
  if (LinkAt("/proc/self") != std::to_string(getpid())) return -1;
  scmp_filter_ctx filter = NewFilter(SCMP_ACT_ALLOW);
  // With this flag, newfstatat is libc's fstat.
  const scmp_arg_cmp has_path{3, SCMP_CMP_MASKED_EQ, AT_EMPTY_PATH, 0};
  const scmp_arg_cmp is_logged{4, SCMP_CMP_NE, PS_UNLOGGED};
  for (const PathCall& each : kPathCalls) {
    const scmp_arg_cmp* where = each.call == SCMP_SYS(newfstatat) ? &has_path
                                : each.call == SCMP_SYS(openat)   ? &is_logged
                                                                  : nullptr;
    if (lookups || each.kind != 'S')
      seccomp_rule_add_array(filter, SCMP_ACT_NOTIFY, each.call, where == nullptr ? 0 : 1, where);
  }
  // Every program starts with this call.
  seccomp_rule_add(filter, SCMP_ACT_NOTIFY, SCMP_SYS(set_tid_address), 0);
  const scmp_arg_cmp vast{1, SCMP_CMP_GE, uint64_t{4} << 30};
  seccomp_rule_add_array(filter, SCMP_ACT_NOTIFY, SCMP_SYS(mmap), 1, &vast);
  if (seccomp_load(filter) != 0) return -1;
  // Until it has closed this one, the library gives no later filter a listener.
  const int listener = fcntl(seccomp_notify_fd(filter), F_DUPFD_CLOEXEC, 0);
  seccomp_reset(nullptr, 0);
  return listener;
}

AccessLogger::AccessLogger(const Spec& spec, int log, PsWatch watch)
    : root_(spec.root.string() + "/"),
      tools_(spec.home / "tools" / ""),
      stand_in_(tools_ + PS_COMPILER_STAND_IN),
      log_(log),
      watch_(watch) {}

AccessLogger::~AccessLogger() {
  Flush();
  close(log_);
}

void AccessLogger::Flush() {
  if (write(log_, fields_.data(), fields_.size()) > 0) fields_.clear();
}

void AccessLogger::Note(const seccomp_notif& call) {
  if (constexpr size_t kBufferBytes = 1 << 14; fields_.size() > kBufferBytes) Flush();
  const auto& arguments = call.data.args;
  for (const PathCall& each : kPathCalls) {
    if (each.call != call.data.nr) continue;
    const uint64_t flags = each.flags == kNone ? 0 : arguments[each.flags];
    const int folder = each.folder == kNone ? AT_FDCWD : static_cast<int>(arguments[each.folder]);
    const std::string path = PathIn(call.pid, folder, arguments[each.path]);
    // What is opened for both may be read first.
    if ((flags & (O_WRONLY | O_TRUNC | O_EXCL | O_PATH)) == 0 || (flags & O_APPEND) != 0)
      NotePath(call, each.kind, path);
    if ((flags & (O_WRONLY | O_RDWR)) != 0) NotePath(call, 'W', path);
    // A search of PATH tries many programs that are not there.
    if (each.kind == 'L' && (path.empty() || path.starts_with("/proc/") ||
                             path.starts_with("/dev/") || access(path.c_str(), F_OK) == 0))
      processes_.erase(call.pid);
    return;
  }
  NameProcess(call.pid, LinkAt(ProcessPath(call.pid, "exe")));
  if (call.data.nr == SCMP_SYS(mmap)) Add('M', "");
}

void AccessLogger::NotePath(const seccomp_notif& call, char kind, const std::string& path) {
  if (path.empty()) return;
  const bool follows_compilers = watch_ == kPsLogCompilations;
  // To make a folder that is there changes nothing.
  if (follows_compilers && (call.data.nr == SCMP_SYS(mkdir) || call.data.nr == SCMP_SYS(mkdirat)) &&
      access(path.c_str(), F_OK) == 0)
    return;
  // Who uses a file matters only within the project, and to a compilation.
  const bool is_outside =
      !path.starts_with(root_) && (!path.starts_with("/tmp/") || path.starts_with(tools_));
  const auto earlier = is_outside ? outside_.find(kind + path) : outside_.end();
  // Whatever joins a compilation has first called execve, which makes this class forget it.
  const auto known = processes_.find(call.pid);
  const bool may_compile =
      follows_compilers && (kind == 'L' || known == processes_.end() || known->second.compiles);
  if (earlier != outside_.end() && !may_compile) return;
  const std::string executable = LinkAt(ProcessPath(call.pid, "exe"));
  if (executable == stand_in_) return;
  const Process& process = NameProcess(call.pid, executable);
  // A tool has a fixed address, and makes its guest's calls from another place than its first.
  const uint64_t place = call.data.instruction_pointer;
  const bool is_valgrinds_own =
      process.is_valgrind && (!executable.ends_with("-linux") ||
                              own_calls_.try_emplace(executable, place).first->second == place);
  if (earlier != outside_.end() && !process.compiles) return;
  if (earlier != outside_.end()) return Add('I', std::to_string(earlier->second));
  if (is_outside) outside_[kind + path] = uses_;
  // This process's own /proc/self is another.
  std::string resolved =
      path.starts_with("/proc/") || path.starts_with("/dev/") ? path : Resolved(path);
  if (kind == 'R' && watch_ == kPsLogLookups && resolved.starts_with(root_) && IsProgram(path) &&
      (process.is_valgrind ? is_valgrinds_own : IsLoading(call, resolved)))
    kind = 'L';
  if (resolved.empty()) {
    resolved = ResolvedAsFarAsItExists(path);
    if (kind != 'W') kind = 'N';
  }
  ++uses_;
  Add('F', path);
  Add(kind, resolved);
}

const AccessLogger::Process& AccessLogger::NameProcess(pid_t pid, const std::string& executable) {
  Process& process = processes_[pid];
  if (named_ == 0) Add('B', "");
  const bool is_named = std::exchange(named_, pid) == pid;
  // A number may have passed to another process.
  if (process.executable == executable) {
    if (!is_named) Add('P', std::to_string(pid));
    return process;
  }
  process = {.executable = executable, .is_valgrind = IsValgrind(executable)};
  const std::string stat = TextAt(ProcessPath(pid, "stat"));
  const size_t parent = std::min(stat.rfind(") ") + std::strlen(") S "), stat.size());
  Add('P', std::to_string(pid) + " " + std::to_string(std::atoi(stat.c_str() + parent)));
  Add('X', executable);
  if (process.is_valgrind) Add('V', "");
  Add('D', LinkAt(ProcessPath(pid, "cwd")));
  const auto add_all = [this](char kind, const std::string& list) {
    for (size_t at = 0; at < list.size(); at += std::strlen(&list[at]) + 1) Add(kind, &list[at]);
  };
  add_all('A', TextAt(ProcessPath(pid, "cmdline")));
  const std::string environment = TextAt(ProcessPath(pid, "environ"));
  process.compiles = environment.find(PS_COMPILATION_VARIABLE "=") != std::string::npos;
  if (process.compiles || watch_ != kPsLogCompilations) add_all('E', environment);
  return process;
}

void AccessLogger::Add(char kind, const std::string& text) { fields_ += kind + text + '\0'; }

bool AllowOnlyRepeatableCalls() {
  scmp_filter_ctx filter = NewFilter(SCMP_ACT_KILL_PROCESS);
  const auto allow = [&](std::initializer_list<const char*> calls,
                         std::initializer_list<scmp_arg_cmp> where) {
    for (const char* call : calls)
      seccomp_rule_add_array(filter, SCMP_ACT_ALLOW, seccomp_syscall_resolve_name(call),
                             where.size(), where.begin());
  };
  allow({"execve",
         "exit_group",
         "arch_prctl",
         "set_tid_address",
         "set_robust_list",
         "rseq",
         "brk",
         "mmap",
         "munmap",
         "mprotect",
         "mremap",
         "futex",
         "rt_sigaction",
         "rt_sigprocmask",
         "sigaltstack",
         "getrandom",
         "open",
         "openat",
         "access",
         "faccessat",
         "faccessat2",
         "stat",
         "lstat",
         "statfs",
         "readlink",
         "readlinkat",
         "getcwd",
         "chdir",
         "umask",
         "getuid",
         "geteuid",
         "getgid",
         "getegid",
         "uname",
         "sysinfo",
         "sched_getaffinity"},
        {});
  // The standard streams are new for each copy.
  allow(
      {"read", "pread64", "close", "fstat", "newfstatat", "statx", "lseek", "getdents64", "fcntl"},
      {{0, SCMP_CMP_GT, STDERR_FILENO}});
  allow({"prlimit64"}, {{2, SCMP_CMP_EQ, 0}});
  return seccomp_load(filter) == 0;
}

}  // namespace patchsieve::cell
