// What a cell's processes may do, and how they are ended.
#include <fcntl.h>
#include <linux/capability.h>
#include <linux/landlock.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <fstream>

#include "sandbox/launch/cell_spec.h"
#include "sandbox/launch/launch.h"

namespace patchsieve::cell {
namespace {

bool WriteSetting(const char* path, const std::string& text) {
  const int fd = open(path, O_WRONLY | O_CLOEXEC);
  return fd >= 0 && write(fd, text.data(), text.size()) >= 0 && close(fd) == 0;
}

void StartLoopback() {
  const int fd = Check(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), "a socket");
  ifreq request{};
  std::snprintf(request.ifr_name, sizeof request.ifr_name, "lo");
  request.ifr_flags = IFF_UP | IFF_LOOPBACK | IFF_RUNNING;
  Check(ioctl(fd, SIOCSIFFLAGS, &request), "the loopback device");
  close(fd);
}

// Before Linux 6.14 pid_max is the whole machine's, and must not be touched.
bool HasOwnPidMax() { return ps_linux_is_at_least(6, 14) != 0; }

void MountProc(const Spec& spec) {
  // A container may forbid it, and the outer /proc then stays.
  if (mount("proc", "/proc", "proc", MS_NOSUID | MS_NODEV | MS_NOEXEC, nullptr) != 0) return;
  if (!spec.confine) return;
  // RLIMIT_NPROC does not bind root. The first 300 numbers are not used a second time.
  if (spec.processes > 0 && geteuid() == 0 && HasOwnPidMax()) {
    WriteSetting("/proc/sys/kernel/pid_max", std::to_string(spec.processes + 301));
  }
  for (const char* path : {"/proc/sys", "/proc/sysrq-trigger"}) {
    if (mount(path, path, nullptr, MS_BIND, nullptr) != 0) continue;
    Check(mount(nullptr, path, nullptr, MS_REMOUNT | MS_BIND | MS_RDONLY, nullptr), path);
  }
}

// Without namespaces, Landlock can still keep writes inside the workspace.
void RestrictWrites(const Spec& spec) {
  const long version =
      syscall(SYS_landlock_create_ruleset, nullptr, 0, LANDLOCK_CREATE_RULESET_VERSION);
  if (version < 2) return;  // Version 1 forbids moving a file to another folder.
  constexpr uint64_t kReads =
      LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR;
  const landlock_ruleset_attr writes{((LANDLOCK_ACCESS_FS_REFER << (version >= 3 ? 2 : 1)) - 1) &
                                     ~kReads};
  const int rules =
      Check(syscall(SYS_landlock_create_ruleset, &writes, sizeof writes, 0), "Landlock");
  std::vector<fs::path> allowed = spec.writable;
  allowed.insert(allowed.end(), {spec.root, spec.home, "/dev"});
  for (const fs::path& path : allowed) {
    const uint64_t access =
        fs::is_directory(path) ? writes.handled_access_fs : LANDLOCK_ACCESS_FS_WRITE_FILE;
    const landlock_path_beneath_attr rule{access,
                                          Check(open(path.c_str(), O_PATH | O_CLOEXEC), path)};
    Check(syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &rule, 0), path);
  }
  Check(syscall(SYS_landlock_restrict_self, rules, 0), "Landlock");
}

}  // namespace

void EnterNamespaces(const Spec& spec) {
  const std::string user = std::to_string(geteuid()), group = std::to_string(getegid());
  const int network = spec.confine && !spec.network ? CLONE_NEWNET : 0;
  Check(unshare(CLONE_NEWUSER | CLONE_NEWNS | CLONE_NEWPID | CLONE_NEWIPC | network), "namespaces");
  const bool mapped = WriteSetting("/proc/self/setgroups", "deny") &&
                      WriteSetting("/proc/self/uid_map", user + " " + user + " 1") &&
                      WriteSetting("/proc/self/gid_map", group + " " + group + " 1");
  Check(mapped ? 0 : -1, "a user namespace");
  if (network != 0) StartLoopback();
}

void Confine(const Spec& spec) {
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  Check(prctl(PR_SET_CHILD_SUBREAPER, 1), "a subreaper");
  if (spec.namespaces) MountProc(spec);
  if (!spec.confine) return;
  Check(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), "no_new_privs");
  if (!spec.namespaces) return RestrictWrites(spec);
  // Root keeps its say over its own files, but cannot undo the mounts or look into this process.
  for (const int capability : {CAP_SYS_ADMIN, CAP_SYS_PTRACE, CAP_SYS_RESOURCE}) {
    Check(prctl(PR_CAPBSET_DROP, capability), "dropping a capability");
  }
}

void EndDescendants(const Spec& spec) {
  while (waitpid(-1, nullptr, WNOHANG | __WALL) >= 0) {
    if (spec.namespaces) {
      kill(-1, SIGKILL);
    } else {
      // Each death hands its children to this subreaper, for the next round.
      std::ifstream children("/proc/thread-self/children");
      for (pid_t child = 0; children >> child;) kill(child, SIGKILL);
    }
    usleep(100);
  }
}

}  // namespace patchsieve::cell
