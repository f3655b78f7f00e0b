// A cell's mounts. Everything is cloned first and attached afterwards, since one mount may hide
// the source of the next.
#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sandbox/launch/cell_spec.h"

namespace patchsieve::cell {
namespace {

struct Mount {
  int tree;
  fs::path target;
};

int Clone(const fs::path& source) {
  return Check(
      open_tree(AT_FDCWD, source.c_str(), OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC | AT_RECURSIVE),
      source);
}

int MakeReadOnly(int tree) {
  mount_attr attributes{.attr_set = MOUNT_ATTR_RDONLY};
  Check(mount_setattr(tree, "", AT_EMPTY_PATH | AT_RECURSIVE, &attributes, sizeof attributes),
        "a read-only mount");
  return tree;
}

// Paths may hold the commas and colons that separate an overlay's options.
std::string ByDescriptor(const fs::path& path) {
  return "/proc/self/fd/" + std::to_string(Check(open(path.c_str(), O_PATH | O_CLOEXEC), path));
}

int CloneProject(const Spec& spec) {
  if (spec.lower.empty()) return Clone(spec.upper);
  std::string lower;
  for (const fs::path& layer : spec.lower)
    lower += (lower.empty() ? "" : ":") + ByDescriptor(layer);
  // `volatile` spares a sync of the whole disk at each unmount.
  const std::string options = "userxattr,volatile,lowerdir=" + lower +
                              ",upperdir=" + ByDescriptor(spec.upper) +
                              ",workdir=" + ByDescriptor(spec.work);
  Check(mount("overlay", spec.stage.c_str(), "overlay", 0, options.c_str()), "an overlay");
  return Clone(spec.stage);
}

// Hands out folders of one tmpfs, so that one count of inodes shows whether any was written to.
class PrivateFolders {
 public:
  explicit PrivateFolders(const fs::path& stage) {
    Check(mount("tmpfs", stage.c_str(), "tmpfs", MS_NOSUID, "mode=0755"), "a tmpfs");
    root_ = Check(open(stage.c_str(), O_PATH | O_CLOEXEC), stage);
  }

  int Make() {
    const std::string name = std::to_string(count_++);
    Check(mkdirat(root_, name.c_str(), 0755), "a private folder");
    fchmodat(root_, name.c_str(), 01777, 0);
    return Check(open_tree(root_, name.c_str(), OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC),
                 "a bind mount");
  }

  int root() const { return root_; }

 private:
  int root_;
  int count_ = 0;
};

void Attach(const Mount& mount) {
  struct stat status{};
  Check(fstat(mount.tree, &status), mount.target);
  fs::create_directories(S_ISDIR(status.st_mode) ? mount.target : mount.target.parent_path());
  if (!fs::exists(mount.target)) close(Check(creat(mount.target.c_str(), 0600), mount.target));
  Check(move_mount(mount.tree, "", AT_FDCWD, mount.target.c_str(),
                   MOVE_MOUNT_F_EMPTY_PATH | MOVE_MOUNT_T_SYMLINKS),
        mount.target);
  close(mount.tree);
}

void AddConfinement(const Spec& spec, PrivateFolders& folders, std::vector<Mount>& mounts) {
  for (const char* path : {"/tmp", "/var/tmp", "/run", "/dev", "/dev/shm"}) {
    // The resolver's configuration is often a link into /run.
    if (spec.network && path == std::string("/run")) continue;
    if (fs::is_directory(path)) mounts.push_back({folders.Make(), path});
  }
  for (const char* device :
       {"/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom", "/dev/tty"}) {
    if (fs::exists(device)) mounts.push_back({Clone(device), device});
  }
  for (const fs::path& path : spec.readable) {
    if (fs::exists(path)) mounts.push_back({MakeReadOnly(Clone(path)), path});
  }
  for (const fs::path& path : spec.writable) mounts.push_back({Clone(path), path});
  for (const fs::path& path : spec.hidden) {
    mounts.push_back({fs::is_directory(path) ? folders.Make() : Clone("/dev/null"), path});
  }
}

void CompleteDevices() {
  // In a sticky folder the kernel refuses O_CREAT on another user's device, as in `> /dev/null`.
  Check(chmod("/dev", 0755), "/dev");
  fs::create_symlink("/proc/self/fd", "/dev/fd");
  fs::create_symlink("/proc/self/fd/0", "/dev/stdin");
  fs::create_symlink("/proc/self/fd/1", "/dev/stdout");
  fs::create_symlink("/proc/self/fd/2", "/dev/stderr");
  fs::create_directory("/dev/pts");
  if (mount("devpts", "/dev/pts", "devpts", 0, "newinstance,ptmxmode=0666") == 0) {
    fs::create_symlink("pts/ptmx", "/dev/ptmx");
  }
}

// On another machine than the user's, the project's folder may not exist. Its deepest existing
// ancestor is then replaced by a writable folder with the same entries.
void MakeRoomFor(const fs::path& root, int shadow) {
  std::error_code error;
  if (fs::is_directory(root) || fs::create_directories(root, error)) return;
  fs::path ancestor = root;
  while (!fs::is_directory(ancestor)) ancestor = ancestor.parent_path();
  std::vector<Mount> entries;
  std::vector<std::pair<fs::path, fs::path>> links;
  for (const fs::directory_entry& entry : fs::directory_iterator(ancestor, error)) {
    if (entry.is_symlink()) {
      links.emplace_back(fs::read_symlink(entry), entry.path().filename());
    } else {
      entries.push_back({Clone(entry), fs::path(".") / entry.path().filename()});
    }
  }
  Check(move_mount(shadow, "", AT_FDCWD, ancestor.c_str(), MOVE_MOUNT_F_EMPTY_PATH), ancestor);
  Check(fchdir(shadow), ancestor);
  for (const auto& [target, name] : links) fs::create_symlink(target, name);
  for (const Mount& entry : entries) Attach(entry);
  if (ancestor == "/") Check(chroot("."), "chroot");
}

}  // namespace

int ArrangeFileSystem(const Spec& spec) {
  Check(mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr), "private mounts");
  const Mount project{CloneProject(spec), spec.root};
  PrivateFolders folders(spec.stage);
  std::vector<Mount> below, above;
  if (spec.confine) AddConfinement(spec, folders, below);
  if (const fs::path git = spec.root / ".git";
      fs::is_directory(git) &&
      fs::exists(spec.lower.empty() ? spec.upper / ".git" : spec.lower.back() / ".git")) {
    above.push_back({MakeReadOnly(Clone(git)), git});
  }
  above.push_back({folders.Make(), spec.home});
  above.push_back({MakeReadOnly(Clone(spec.tools)), spec.home / "tools"});
  if (!spec.objects.empty())
    above.push_back({MakeReadOnly(Clone(spec.objects)), spec.home / "objects"});
  const int shadow = folders.Make();

  if (spec.confine) MakeReadOnly(Check(open("/", O_PATH | O_CLOEXEC), "/"));
  for (const Mount& mount : below) Attach(mount);
  if (spec.confine) CompleteDevices();
  MakeRoomFor(spec.root, shadow);
  Attach(project);
  for (const Mount& mount : above) Attach(mount);

  // A mount point cannot be deleted.
  const fs::path control = spec.home / "control";
  close(Check(creat(control.c_str(), 0666), control));
  Attach({Clone(control), control});
  return folders.root();
}

}  // namespace patchsieve::cell
