#include "sandbox/slot.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <ranges>
#include <utility>

#include "sandbox/launch/launch.h"
#include "sandbox/mirror.h"

namespace patchsieve {
namespace {

// To a list with colons.
void Prepend(std::vector<std::string>& environment, const std::string& name,
             const std::string& item) {
  const auto entry =
      std::ranges::find_if(environment, [&](auto& each) { return each.starts_with(name + "="); });
  if (entry == environment.end()) {
    environment.push_back(name + "=" + item);
  } else {
    entry->insert(name.size() + 1, item + ":");
  }
}

}  // namespace

Slot::Slot(const Sandbox& sandbox, size_t number)
    : sandbox_(sandbox), number_(number), folder_(sandbox.scratch / std::to_string(number)) {
  RemoveTree(folder_);
  fs::create_directories(folder_);
}

Slot::~Slot() {
  cell_.reset();
  try {
    RemoveTree(folder_);
  } catch (const fs::filesystem_error&) {  // NOLINT(bugprone-empty-catch): the next start retries.
  }
}

bool Slot::IsClean() {
  if (!cell_ || !cell_->alive() || cell_->HasTemporaryFiles()) return false;
  if (sandbox_.machine.isolation == Isolation::kOverlay) return fs::is_empty(upper_);
  const bool has_leftovers = sandbox_.machine.isolation == Isolation::kNone &&
                             std::distance(fs::directory_iterator(sandbox_.home()), {}) > 1;
  return !has_leftovers && !Mirror(layers_.front(), upper_);
}

bool Slot::HoldsOnly(const fs::path& file) const {
  if (sandbox_.machine.isolation != Isolation::kOverlay || !cell_ || !cell_->alive() ||
      cell_->HasTemporaryFiles())
    return false;
  return std::ranges::all_of(fs::recursive_directory_iterator(upper_), [&](const auto& entry) {
    if (entry.is_symlink()) return false;
    if (entry.path() == upper_ / file) return entry.is_regular_file();
    return entry.is_directory() && IsWithin(upper_ / file, entry);
  });
}

void Slot::Leave() {
  rewritten_.clear();
  cell_.reset();
  if (sandbox_.machine.isolation != Isolation::kOverlay || upper_.parent_path() != folder_) return;
  RemoveTree(upper_);
  RemoveTree(upper_.string() + ".work");
}

void Slot::StartCell(const Layers& lower, const fs::path& objects) {
  if (sandbox_.machine.isolation == Isolation::kNone) {
    RemoveTree(sandbox_.home());
    WriteFile(sandbox_.home() / "control", "");
  }
  watched_.clear();
  cell_ = std::make_unique<Cell>(sandbox_.CellSpec(lower, upper_, objects), sandbox_.stop);
}

void Slot::EnterToRewrite(const Layers& layers, const std::string& path) {
  if (layers != layers_ || path != rewritten_ || !HoldsOnly(path)) Enter(layers);
  rewritten_ = path;
}

void Slot::Enter(const Layers& layers) {
  rewritten_.clear();
  if (layers == layers_ && IsClean()) return;
  if (layers != layers_) forkable_.clear();
  Leave();
  layers_ = layers;
  if (sandbox_.machine.isolation != Isolation::kOverlay) {
    upper_ = folder_ / "copy";
    Mirror(layers.front(), upper_);
    return StartCell({});
  }
  // The last overlay may still be mounted, so its folders are not used again.
  upper_ = folder_ / std::to_string(++views_);
  fs::create_directory(upper_);
  fs::create_directory(upper_.string() + ".work");
  StartCell(layers);
}

void Slot::EnterInPlace(const fs::path& folder, const fs::path& objects) {
  Leave();
  layers_.clear();
  upper_ = folder;
  if (sandbox_.machine.isolation == Isolation::kNone) {
    upper_ = sandbox_.root();
    RemoveTree(upper_);
    fs::rename(folder, upper_);
  }
  fs::create_directories(objects);
  StartCell({}, objects);
}

Layers Slot::Freeze(const fs::path& folder) {
  cell_.reset();
  Layers frozen = {folder};
  if (sandbox_.machine.isolation == Isolation::kOverlay) {
    frozen.insert(frozen.end(), layers_.begin(), layers_.end());
  }
  if (upper_ != folder) fs::rename(upper_, folder);
  return frozen;
}

fs::path Slot::PathOfAbsolute(const fs::path& path) const {
  const fs::path root = sandbox_.root(), normal = path.lexically_normal();
  return IsWithin(normal, root) ? PathOf(normal.lexically_relative(root)) : path;
}

std::optional<std::string> Slot::Read(const fs::path& path, size_t from) const {
  try {
    const Fd file = cell_->Open(sandbox_.root() / path, O_RDONLY);
    lseek(file.get(), static_cast<off_t>(from), SEEK_SET);
    return ReadAll(file, path);
  } catch (const std::system_error&) {
    return std::nullopt;
  }
}

void Slot::MustRun(Command command) {
  command.seconds = 600;
  const Exit exit = Run(command);
  if (!exit.ok()) throw MachineError(exit.errors);
}

void Slot::Write(const std::string& path, std::string_view text) {
  const fs::path folder = fs::path(path).parent_path();
  if (!fs::exists(PathOf(folder))) MustRun({{"mkdir", "-p", "--", folder}});
  const Fd file = cell_->Open(sandbox_.root() / path, O_WRONLY | O_CREAT | O_TRUNC);
  WriteAll(file, text, path);
  // The kernel's own stamps are coarse, and could equal that of an object built a moment ago.
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  const timespec times[] = {now, now};
  futimens(file.get(), times);
}

void Slot::Remove(const std::vector<std::string>& paths) {
  std::string list;
  for (const std::string& path : paths) list += path + '\0';
  MustRun({.arguments = {"xargs", "-0", "rm", "-rf", "--"}, .input = list});
}

Fd Slot::OpenControlBlock() const { return cell_->Open(sandbox_.home() / "control", O_RDWR); }

Command Slot::Complete(Command command) const {
  fs::path folder = (sandbox_.root() / command.folder).lexically_normal();
  command.folder = folder.has_filename() ? folder : folder.parent_path();
  if (!command.input_file.empty()) command.input_file = sandbox_.root() / command.input_file;
  command.environment.push_back("PWD=" + command.folder);
  command.environment = sandbox_.Environment(command.environment);
  if (command.logs_variables) command.preload.emplace_back("libpatchsieve-variable-log.so");
  for (const std::string& library : command.preload | std::views::reverse)
    Prepend(command.environment, "LD_PRELOAD", sandbox_.Tool(library));
  // AddressSanitizer wants to be the first library.
  if (Logs(command.calls) && !command.preload.empty())
    Prepend(command.environment, "ASAN_OPTIONS", "verify_asan_link_order=0");
  return command;
}

Exit Slot::Run(const Command& command, const Watch& watch) {
  Command complete = Complete(command);
  if (access_log_) complete.calls = CallWatch::kLogLookups;
  Exit exit = cell_->Run(complete, watch);
  if (access_log_) *access_log_ += exit.access_log;
  return exit;
}

std::string Slot::LogAccesses(const std::function<void()>& work) {
  access_log_.emplace();
  try {
    work();
  } catch (...) {
    access_log_.reset();
    throw;
  }
  return *std::exchange(access_log_, std::nullopt);
}

bool Slot::StartsRepeatably(Command command) {
  command.calls = CallWatch::kOnlyRepeatable;
  command.preload = {"libpatchsieve-start-check.so"};
  return Run(command).status == kPsStartIsRepeatable;
}

std::optional<Exit> Slot::RunForked(const Command& command, const Forking& forking,
                                    const Watch& watch) {
  const auto [forkable, is_new] = forkable_.try_emplace(forking.key, true);
  if (!forkable->second) return std::nullopt;
  if (!cell_->has_server() || served_ != forking.key) {
    Command start = command;
    start.preload = {"libpatchsieve-fork-server.so"};
    served_ = forking.key;
    forkable->second = (!is_new || StartsRepeatably(command)) &&
                       cell_->StartServer(Complete(std::move(start))) && forking.untouched() &&
                       IsClean();
    if (!forkable->second) {
      Leave();
      return std::nullopt;
    }
  }
  // A copy has the server's environment, so only its arguments and input are sent.
  Command copy = command;
  if (!copy.input_file.empty()) copy.input_file = sandbox_.root() / copy.input_file;
  return cell_->Fork(copy, watch);
}

ResidentAnswer Slot::Ask(const Command& resident, std::string_view request, const Watch& watch) {
  const std::string key =
      fmt::format("resident {} {} {}", resident.folder, fmt::join(resident.environment, " "),
                  fmt::join(resident.arguments, " "));
  const bool starts = std::exchange(served_, key) != key || !cell_->has_server();
  if (starts) cell_->StartResident(Complete(resident));
  ResidentAnswer answer = cell_->Ask(resident, request, watch);
  answer.is_first = starts;
  return answer;
}

Slot& Slot::Annex() {
  constexpr size_t kFirstAnnex = 1'000'000;
  if (sandbox_.machine.isolation == Isolation::kNone) return *this;
  if (!annex_) annex_ = std::make_unique<Slot>(sandbox_, kFirstAnnex + number_);
  return *annex_;
}

void Slot::WatchReads(const std::vector<std::string>& paths) {
  if (paths.empty()) return;
  if (!read_watch_) read_watch_ = Fd(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  // A copy's files are replaced where a run has changed them.
  if (sandbox_.machine.isolation != Isolation::kOverlay) watched_.clear();
  for (const std::string& path : paths) {
    if (watched_.insert(path).second &&
        inotify_add_watch(read_watch_.get(), PathOf(path).c_str(), IN_OPEN) < 0)
      throw MachineError("the limit of fs.inotify is reached");
  }
  SawRead();
}

bool Slot::SawRead() {
  bool saw = false;
  // Events of files have no names, and so one size.
  std::array<inotify_event, 64> events;
  for (ssize_t size;
       read_watch_ && (size = read(read_watch_.get(), events.data(), sizeof events)) > 0;) {
    for (size_t n = 0; n < size / sizeof events[0]; ++n)
      saw |= (events[n].mask & (IN_OPEN | IN_Q_OVERFLOW)) != 0;
  }
  return saw;
}

void Slot::CheckDisk() const {
  constexpr uint64_t kLeastFreeBytes = 1 << 20;
  struct statvfs disk{};
  if (statvfs(folder_.c_str(), &disk) != 0) return;
  if (disk.f_bavail * disk.f_frsize < kLeastFreeBytes || (disk.f_files > 0 && disk.f_favail < 16))
    throw FullDisk();
}

MachineError Slot::FullDisk() const {
  return MachineError("the disk that holds " + sandbox_.scratch.string() + " is full");
}

}  // namespace patchsieve
