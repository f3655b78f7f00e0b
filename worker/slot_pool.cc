#include "worker/slot_pool.h"

#include <algorithm>
#include <mutex>
#include <thread>

namespace patchsieve {

SlotPool::SlotPool(Sandbox sandbox, size_t size) : sandbox_(std::move(sandbox)) {
  RemoveTree(sandbox_.scratch / "layers");
  fs::create_directories(sandbox_.scratch / "layers");
  if (sandbox_.machine.isolation == Isolation::kNone) size = 1;
  for (size_t number = 0; number < size; ++number) slots_.emplace_back(sandbox_, number);
}

void SlotPool::ForEach(size_t count, const std::function<void(Slot&, size_t)>& work) {
  std::atomic<size_t> next = 0;
  std::mutex mutex;
  std::exception_ptr failure;
  std::vector<std::jthread> threads;
  for (size_t number = 0; number < std::min(count, slots_.size()); ++number) {
    threads.emplace_back([&, number] {
      try {
        for (size_t index = 0; (index = next++) < count;) work(slots_[number], index);
      } catch (...) {
        next = count;
        const std::lock_guard lock(mutex);
        if (!failure) failure = std::current_exception();
      }
    });
  }
  threads.clear();
  if (failure) std::rethrow_exception(failure);
}

std::shared_ptr<const fs::path> SlotPool::NewLayerFolder() {
  const auto remove = [](const fs::path* folder) {
    const std::unique_ptr<const fs::path> owner(folder);
    std::error_code left_for_next_start;
    fs::remove_all(*folder, left_for_next_start);
  };
  return {new fs::path(sandbox_.scratch / "layers" / std::to_string(layer_count_++)), remove};
}

}  // namespace patchsieve
