#include "worker/native/objects/object_recorder.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "core/text.h"
#include "sandbox/launch/launch.h"
#include "worker/inputs.h"

namespace patchsieve {
namespace {

using Check = KeptObject::Check;
using Use = AccessLog::Use;

// libc and statically linked programs read variables unseen.
constexpr std::array kSteeringVariables = {"PATH",
                                           "LD_LIBRARY_PATH",
                                           "LD_PRELOAD",
                                           "CPATH",
                                           "C_INCLUDE_PATH",
                                           "CPLUS_INCLUDE_PATH",
                                           "GCC_EXEC_PREFIX",
                                           "COMPILER_PATH",
                                           "SOURCE_DATE_EPOCH",
                                           "CCC_OVERRIDE_OPTIONS"};

int64_t ChangedNs(const fs::path& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) return INT64_MAX;
  return status.st_ctim.tv_sec * 1'000'000'000 + status.st_ctim.tv_nsec;
}

const char* ValueIn(const AccessLog::Process& process, const std::string& name) {
  const auto entry = std::ranges::find_if(process.environment, [&](const std::string& each) {
    return each.starts_with(name) && each[name.size()] == '=';
  });
  return entry == process.environment.end() ? nullptr : &(*entry)[name.size() + 1];
}

// The log does not show what comes through a descriptor.
bool HasUnseenInput(const AccessLog::Process& driver) {
  return std::ranges::count(driver.arguments, "-") > 0;
}

bool IsDescriptor(std::string_view path) {
  return path.starts_with("/dev/std") || path.starts_with("/dev/fd/") ||
         (path.starts_with("/proc/") && Contains(path, "/fd/"));
}

bool IsTemporary(std::string_view path, const AccessLog::Process& driver) {
  const std::string name = fs::path(path).filename();
  return path == "/dev/null" ||
         (path.starts_with("/tmp/") &&
          std::ranges::none_of(driver.arguments, [&](auto& word) { return Contains(word, name); }));
}

}  // namespace

ObjectRecorder::ObjectRecorder(const Slot& slot, std::string_view access_log,
                               std::function<void(std::string_view)> on_text)
    : slot_(slot),
      root_(slot.sandbox().root()),
      on_text_(std::move(on_text)),
      log_(ReadAccessLog(access_log, &every_)) {
  every_.of_process.resize(log_.processes.size());
  for (size_t n = 0; n < log_.processes.size(); ++n) {
    for (const std::string& entry : log_.processes[n].environment) {
      if (entry.starts_with(PS_COMPILATION_VARIABLE "=")) processes_[entry].push_back(n);
    }
  }
  for (size_t n = 0; n < every_.uses.size(); ++n) {
    if (every_.uses[n].use == Use::kWritten) last_writes_[every_.uses[n].path] = n;
  }
}

std::optional<KeptObject> ObjectRecorder::Record(const CompileNote& note) {
  const std::vector<size_t>& processes = processes_[note.marker];
  if (note.has_failed || processes.empty()) return std::nullopt;
  const AccessLog::Process& driver = log_.processes[processes.front()];
  if (HasUnseenInput(driver)) return std::nullopt;
  KeptObject kept{.lookups = note.lookups, .output = note.output, .errors = note.errors};
  std::set<std::string_view> written, programs, showing_lookups;
  for (const size_t process : processes) {
    const std::string& program = log_.processes[process].executable;
    programs.insert(program);
    for (const size_t use : every_.of_process[process]) {
      if (every_.uses[use].use == Use::kWritten) written.insert(every_.uses[use].path);
      if (every_.uses[use].path.ends_with(kLookupLibrary)) showing_lookups.insert(program);
    }
  }
  if (programs != showing_lookups) return std::nullopt;
  for (const std::string_view path : written) {
    const bool is_own = IsWithin(path, slot_.sandbox().home());
    if (IsWithin(path, root_) ? !AddFile(note, std::string(path), kept)
                              : !is_own && !IsTemporary(path, driver))
      return std::nullopt;
  }
  if (kept.files.empty()) return std::nullopt;
  std::erase_if(kept.lookups.present, [&](const std::string& path) {
    return written.contains(fs::path(Located(path, root_)).lexically_normal().native());
  });

  const auto add_variable = [&](KeptObject::Input input) {
    const std::string name = VariableOf(input);
    const bool is_own = name.starts_with("PATCHSIEVE_");
    input.check = is_own ? Check::kNone : Check::kVariable;
    if (!is_own) input.state = StateOfVariable(ValueIn(driver, name), root_);
    kept.inputs.push_back(std::move(input));
  };
  for (const char* name : kSteeringVariables)
    add_variable({.spelled = std::string(AccessLog::kVariablePrefix) + name});
  std::set<std::pair<Use, std::string_view>> seen;
  for (const size_t process : processes) {
    const AccessLog::Process& about = log_.processes[process];
    const auto number = static_cast<uint32_t>(kept.processes.size());
    kept.processes.emplace_back(Portable(about.executable, root_), Portable(about.folder, root_),
                                about.arguments);
    if (IsWithin(about.executable, root_)) return std::nullopt;
    // The call that started it may be logged for an earlier process with its number.
    kept.inputs.push_back({.check = Check::kStamp,
                           .state = Examine(about.executable).state,
                           .spelled = about.executable});
    for (const size_t index : every_.of_process[process]) {
      const auto& [use, spelled, path] = every_.uses[index];
      if (!seen.emplace(use, spelled).second) continue;
      KeptObject::Input input{.is_logged = true,
                              .process = number,
                              .use = use,
                              .spelled = Portable(spelled, root_),
                              .path = Portable(path, root_)};
      if (spelled.starts_with(AccessLog::kVariablePrefix)) {
        add_variable(std::move(input));
        continue;
      }
      if (!written.contains(path) && !Describe(note, index, input)) return std::nullopt;
      kept.inputs.push_back(std::move(input));
    }
  }
  std::ranges::stable_sort(kept.inputs, {}, &KeptObject::Input::check);
  return kept;
}

bool ObjectRecorder::AddFile(const CompileNote& note, const std::string& path,
                             KeptObject& kept) const {
  // Clang writes under such a name, and then renames the file.
  if (path.ends_with(".tmp") && !fs::exists(slot_.PathOf(path.substr(root_.size() + 1))))
    return true;
  std::optional<std::string> bytes = note.dependencies;
  if (path != note.dependency_file) {
    // Any other file may be one that several compilations add to.
    const bool is_its_own = note.object.empty() ? path.ends_with(".o")
                                                : fs::path(path).replace_extension() ==
                                                      fs::path(note.object).replace_extension();
    bytes = is_its_own ? slot_.Read(path) : std::nullopt;
    if (!bytes || ChangedNs(slot_.PathOf(path.substr(root_.size() + 1))) > note.end_ns)
      return false;
  }
  kept.files[Portable(path, root_)] = std::move(*bytes);
  return true;
}

// Sets how the input is to be checked. False where it cannot be.
bool ObjectRecorder::Describe(const CompileNote& note, size_t use, KeptObject::Input& input) {
  const std::string_view path = every_.uses[use].path;
  if (IsDescriptor(path)) return false;
  if (path.starts_with("/proc/") || path.starts_with("/sys/") || path.starts_with("/dev/") ||
      IsWithin(path, slot_.sandbox().home()))
    return true;
  if (input.use == Use::kMissing) {
    input.check = Check::kAbsence;
    return true;
  }
  const File& file = Examine(path);
  input.check = input.path == path ? Check::kStamp : Check::kContent;
  input.state = file.state;
  return !file.state.empty() && file.changed_ns <= note.start_ns && !IsReplacedAfter(use);
}

// A file keeps its times where a folder above it is moved into place.
bool ObjectRecorder::IsReplacedAfter(size_t use) const {
  for (std::string_view path = every_.uses[use].path; !path.empty();
       path = path.substr(0, path.rfind('/'))) {
    const auto write = last_writes_.find(path);
    if (write != last_writes_.end() && write->second > use) return true;
  }
  return false;
}

const ObjectRecorder::File& ObjectRecorder::Examine(std::string_view path) {
  const auto [known, is_new] = files_.try_emplace(path);
  File& file = known->second;
  if (!is_new) return file;
  if (!IsWithin(path, root_)) return file = {StampOf(path), ChangedNs(path)};
  const fs::path shown = slot_.PathOf(fs::path(path).lexically_relative(root_));
  if (fs::is_directory(shown)) return file = {kStateOfFolder};
  const std::optional<std::string> text = slot_.Read(path);
  if (text) on_text_(*text);
  return file = {text ? DigestOf(std::string_view(*text)) : "", ChangedNs(shown)};
}

}  // namespace patchsieve
