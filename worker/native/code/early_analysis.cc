#include "worker/native/code/early_analysis.h"

#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <utility>

#include "worker/native/code/project_build.h"

namespace patchsieve {
namespace {

using namespace std::chrono_literals;

// A build that is over sooner is not worth the threads' while.
constexpr auto kFirstLook = 300ms, kNextLook = 100ms;

// Of all cores together, since the machine's start.
std::chrono::duration<double> IdleTime() {
  std::string name;
  double user = 0, nice = 0, system = 0, idle = 0;
  std::ifstream("/proc/stat") >> name >> user >> nice >> system >> idle;
  return std::chrono::duration<double>(idle / static_cast<double>(sysconf(_SC_CLK_TCK)));
}

// A small C source is quickly analysed once a patch needs it, and patches seldom edit tests.
bool IsWorthAnalyzing(const CompileCommand& command, const BaselineSite& site) {
  constexpr uintmax_t kLargeSourceBytes = 32 << 10;
  const fs::path source = (fs::path(command.directory) / command.source)
                              .lexically_normal()
                              .lexically_relative(site.pool.sandbox().root());
  if (command.source.starts_with("conftest") ||
      std::ranges::any_of(source.parent_path(), [](const fs::path& folder) {
        return folder == "test" || folder == "tests" || folder == "testsuite";
      }))
    return false;
  std::error_code missing;
  return command.language != "c" ||
         fs::file_size(site.tree() / source, missing) >= kLargeSourceBytes;
}

// False where it was stopped.
bool Sleep(std::chrono::milliseconds span, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, span, [] { return false; });
  return !stop.stop_requested();
}

}  // namespace

EarlyAnalysis::EarlyAnalysis(const BaselineSite& site, const Slot& building)
    : site_(site), building_(building), cache_(site, UnitCache::Tree::kBeingBuilt) {
  // Any other view is a copy of the whole tree.
  if (site.pool.sandbox().machine.isolation != Isolation::kOverlay) return;
  for (size_t n = 1; n < site.pool.size(); ++n)
    threads_.emplace_back([this](const std::stop_token& stop) { Work(stop); });
}

EarlyAnalysis::~EarlyAnalysis() {
  for (std::jthread& thread : threads_) thread.request_stop();
}

// One thread looks at a time, so that several do not take the same idle core.
std::optional<CompileCommand> EarlyAnalysis::Next(const std::stop_token& stop) {
  const std::lock_guard lock(mutex_);
  for (auto idle = IdleTime(); Sleep(kNextLook, stop);) {
    const auto before = std::exchange(idle, IdleTime());
    for (CompileCommand& command : NewCompilations(building_, offset_)) {
      if (IsWorthAnalyzing(command, site_)) waiting_.push_back(std::move(command));
    }
    if (waiting_.empty() || idle - before < 0.75 * kNextLook) continue;
    CompileCommand command = std::move(waiting_.front());
    waiting_.pop_front();
    return command;
  }
  return std::nullopt;
}

void EarlyAnalysis::Work(const std::stop_token& stop) {
  if (!Sleep(kFirstLook, stop)) return;
  const SlotPool::Lease slot = site_.pool.Take();
  try {
    while (const std::optional<CompileCommand> command = Next(stop)) {
      // An overlay remembers what it has seen of the tree.
      slot->Leave();
      slot->Enter({site_.tree()});
      cache_.Get(*slot, *command);
    }
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the analysis proper meets it.
  }
  slot->Leave();
}

}  // namespace patchsieve
