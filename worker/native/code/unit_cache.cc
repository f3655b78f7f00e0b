#include "worker/native/code/unit_cache.h"

#include <algorithm>
#include <chrono>

#include "core/archive.h"
#include "sandbox/access_log.h"

namespace patchsieve {
namespace {

using Clock = std::chrono::system_clock;

struct Entry {
  std::map<std::string, std::string> states;  // By each path as it was spelled.
  UnitFacts facts;

  template <class A>
  void serialize(A& a) {
    a(states, facts);
  }
};

Digest KeyOf(const CompileCommand& command, const Sandbox& sandbox) {
  return Hasher()
      .Add(Pack(command))
      .Add(sandbox.root().string())
      .Add(StampOf("/proc/self/exe"))
      .Add(StampOf(sandbox.machine.tools / "patchsieve-analyze"))
      .Finish();
}

std::optional<Entry> Load(const fs::path& file) {
  try {
    auto entry = Unpack<Entry>(ReadFile(file));
    fs::last_write_time(file, fs::file_time_type::clock::now());
    return entry;
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

bool IsCellsOwn(const fs::path& path, const Sandbox& sandbox) {
  return IsWithin(path, "/proc") || IsWithin(path, "/dev") || IsWithin(path, sandbox.home());
}

}  // namespace

// Empty where nothing is there.
std::string UnitCache::StateOf(const Slot& slot, const std::string& path) {
  if (tree_ == Tree::kFinished) {
    const std::lock_guard lock(mutex_);
    if (const auto known = states_.find(path); known != states_.end()) return known->second;
  }
  const fs::path root = slot.sandbox().root(), resolved = Resolve(slot, path);
  const bool is_inside = IsWithin(resolved, root);
  const fs::path file = is_inside ? site_.tree() / resolved.lexically_relative(root) : resolved;
  std::error_code missing;
  const fs::file_status status = fs::status(file, missing);
  std::string state = fs::exists(status) ? resolved.string() : "";
  if (fs::is_regular_file(status))
    state += " " + (is_inside ? DigestOf(slot.Read(resolved).value_or("")) : StampOf(file));
  const std::lock_guard lock(mutex_);
  return states_[path] = state;
}

UnitFacts UnitCache::Get(Slot& slot, const CompileCommand& command) {
  const Sandbox& sandbox = slot.sandbox();
  const fs::path file = site_.reuse.analyses / KeyOf(command, sandbox), root = sandbox.root();
  std::optional<Entry> known = Load(file);
  if (known && std::ranges::all_of(known->states, [&](const auto& each) {
        return StateOf(slot, each.first) == each.second;
      }))
    return std::move(known->facts);

  Entry entry;
  const Clock::time_point start = Clock::now();
  const AccessLog log =
      ReadAccessLog(slot.LogAccesses([&] { entry.facts = ReadUnit(slot, command, site_.config); }));
  bool is_sound = log.available && entry.facts.is_whole;
  std::set<std::string> temporary;
  for (const auto& [process, use, spelled, path] : log.accesses) {
    if (use == AccessLog::Use::kWritten) temporary.insert(path);
    if (IsCellsOwn(path, sandbox) || temporary.contains(path) || entry.states.contains(spelled))
      continue;
    const bool is_missing = use == AccessLog::Use::kMissing;
    const std::string& state = entry.states[spelled] = is_missing ? "" : StateOf(slot, spelled);
    if (is_missing || tree_ == Tree::kFinished || !IsWithin(path, root)) continue;
    is_sound &= !state.empty() &&
                !HasChangedSince(site_.tree() / fs::path(path).lexically_relative(root), start);
  }
  if (is_sound) {
    // Another project may have the same command.
    static std::mutex writing;
    const std::lock_guard lock(writing);
    ReplaceFile(file, Pack(entry));
  }
  return std::move(entry.facts);
}

}  // namespace patchsieve
