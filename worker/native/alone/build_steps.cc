#include "worker/native/alone/build_steps.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/text.h"

namespace patchsieve {
namespace {

using Use = AccessLog::Use;
using Paths = std::set<std::string>;

bool IsNamed(const AccessLog::Process& process, std::initializer_list<std::string> tools) {
  const std::string name = "-" + fs::path(process.executable).filename().string();
  return std::ranges::any_of(tools, [&](const std::string& tool) {
    return MatchesAny({"*-" + tool, "*-" + tool + "-[0-9]*"}, name);
  });
}

bool IsArchiver(const AccessLog::Process& process) { return IsNamed(process, {"ar", "ranlib"}); }
bool IsTool(const AccessLog::Process& process) {
  return IsArchiver(process) || IsNamed(process, {"gcc", "g++", "clang", "clang++", "ld.bfd"});
}

bool MayAskSize(const AccessLog::Process& process) {
  const std::string name = fs::path(process.executable).filename();
  return MatchesAny({"stat", "du", "ls", "find", "perl*", "python*"}, name);
}

// Only the build system reads these, to plan its next run.
bool ListsDependencies(const std::string& path) {
  return MatchesAny({"*.d", "*.Tpo", "*.Po", "*.Plo"}, path);
}

bool Meet(const Paths& some, const Paths& others) {
  return std::ranges::any_of(some, [&](auto& path) { return others.contains(path); });
}

class StepFinder {
 public:
  StepFinder(const AccessLog& log, const Slot& slot) : log_(log), slot_(slot) {
    std::map<pid_t, size_t> step_of_pid;
    for (size_t n = 0; n < log.processes.size(); ++n) {
      const AccessLog::Process& process = log.processes[n];
      // A tool that starts itself anew keeps its number.
      auto known = step_of_pid.find(process.pid);
      if (known == step_of_pid.end()) known = step_of_pid.find(process.parent);
      if (known == step_of_pid.end() && !IsTool(process)) continue;
      if (known == step_of_pid.end()) steps_.push_back({process});
      step_of_[n] = step_of_pid[process.pid] =
          known == step_of_pid.end() ? steps_.size() - 1 : known->second;
    }
  }

  std::optional<std::vector<BuildStep>> Find(Paths changed) && {
    changed_ = std::move(changed);
    for (const AccessLog::Access& access : log_.accesses) {
      if (!access.path.starts_with("/dev/") && !Follow(access)) return std::nullopt;
    }
    std::vector<BuildStep> found;
    Paths made;
    for (size_t n = 0; n < steps_.size(); ++n) {
      // An archive that several calls fill is made again from its start.
      if (!affected_.contains(n) && !Meet(steps_[n].writes, changed_)) continue;
      if (outdated_.contains(n) || !CanRepeat(steps_[n], made)) return std::nullopt;
      found.push_back(std::move(steps_[n]));
    }
    return found;
  }

 private:
  // False where the change leaves the steps.
  bool Follow(const AccessLog::Access& access) {
    const auto& [process, use, spelled, path] = access;
    const bool is_changed = changed_.contains(path) && !ListsDependencies(path);
    const auto found = step_of_.find(process);
    const bool is_step = found != step_of_.end();
    if (use == Use::kWritten && !(is_step && IsArchiver(steps_[found->second].call))) {
      for (const size_t user : users_[path]) {
        if (!is_step || user != found->second) outdated_.insert(user);
      }
    }
    // Build tools look at each file's time.
    if (!is_step) {
      return !is_changed || use == Use::kMissing ||
             (use == Use::kLookedAt && !MayAskSize(log_.processes[process]));
    }
    BuildStep& step = steps_[found->second];
    if (use != Use::kWritten && use != Use::kLookedAt) users_[path].insert(found->second);
    if (use == Use::kMissing || use == Use::kLookedAt) return true;
    if (use == Use::kWritten && !step.reads.contains(path)) step.creates.insert(path);
    (use == Use::kWritten ? step.writes : step.reads).insert(path);
    if (is_changed && affected_.insert(found->second).second)
      changed_.insert(step.writes.begin(), step.writes.end());
    if (use == Use::kWritten && affected_.contains(found->second)) changed_.insert(path);
    return !is_changed || use != Use::kLoaded;
  }

  // Leaves the step with the files that last. `made` are those of the earlier steps.
  bool CanRepeat(BuildStep& step, Paths& made) const {
    constexpr size_t kMostBytes = 100 << 10;
    const std::vector<std::string>& words = step.call.arguments;
    size_t bytes = 0;
    for (const std::string& word : words) bytes += word.size() + 1;
    const bool uses_streams = std::ranges::any_of(
        words, [](auto& word) { return word == "-" || word == "-E" || word.starts_with("/dev/"); });
    if (words.size() < 2 || bytes > kMostBytes || uses_streams) return false;
    const fs::path root = slot_.sandbox().root();
    Paths lasting;
    for (const fs::path path : step.writes) {
      if (!IsWithin(path, root) || ListsDependencies(path)) continue;
      std::error_code gone;
      const uintmax_t links =
          fs::hard_link_count(slot_.PathOf(path.lexically_relative(root)), gone);
      // ar and Clang work on a file of their own beside the output.
      if (gone && (IsArchiver(step.call) || path.extension() == ".tmp") &&
          std::ranges::none_of(
              words, [&](auto& word) { return word.ends_with(path.filename().string()); }))
        continue;
      const bool is_fresh = step.creates.contains(path), is_first = made.insert(path).second;
      const bool appends = IsArchiver(step.call) && !is_fresh && Contains(words[1], "q");
      if (gone || links != 1 || (is_first ? appends : !IsArchiver(step.call))) return false;
      if (!is_first) step.creates.erase(path);
      lasting.insert(path);
    }
    std::erase_if(step.creates, [&](auto& path) { return !lasting.contains(path); });
    step.writes = std::move(lasting);
    return !step.writes.empty();
  }

  const AccessLog& log_;
  const Slot& slot_;
  std::vector<BuildStep> steps_;
  std::map<size_t, size_t> step_of_;  // By the log's process.
  Paths changed_;
  std::map<std::string, std::set<size_t>> users_;  // The steps that have read a file, or missed it.
  std::set<size_t> affected_;
  std::set<size_t> outdated_;  // The finished build no longer shows what they saw.
};

}  // namespace

std::optional<std::vector<BuildStep>> FindSteps(const AccessLog& log, Paths changed,
                                                const Slot& slot) {
  if (!log.available) return std::nullopt;
  return StepFinder(log, slot).Find(std::move(changed));
}

std::vector<const BuildStep*> StepsAfter(const std::vector<BuildStep>& steps, Paths changed) {
  std::vector<const BuildStep*> needed;
  // A second round finds the earlier writers of a file that a later step has changed.
  for (size_t known = SIZE_MAX; std::exchange(known, changed.size()) != changed.size();) {
    needed.clear();
    for (const BuildStep& step : steps) {
      if (!Meet(changed, step.reads) && !Meet(step.writes, changed)) continue;
      changed.insert(step.writes.begin(), step.writes.end());
      needed.push_back(&step);
    }
  }
  return needed;
}

}  // namespace patchsieve
