#include "sandbox/slot_pool.h"

#include <algorithm>
#include <thread>

namespace patchsieve {

SlotPool::SlotPool(Sandbox sandbox, size_t size) : sandbox_(std::move(sandbox)) {
  RemoveTree(sandbox_.scratch / "layers");
  fs::create_directories(sandbox_.scratch / "layers");
  if (sandbox_.machine.isolation == Isolation::kNone) size = 1;
  for (size_t number = 0; number < size; ++number)
    free_.push_back(&slots_.emplace_back(sandbox_, number));
}

SlotPool::Lease SlotPool::Take(const std::function<bool()>& wanted) {
  std::unique_lock lock(mutex_);
  ++waiting_;
  returned_.wait(lock, [&] { return !free_.empty() || !wanted(); });
  --waiting_;
  returned_.notify_all();
  return free_.empty() ? nullptr : LeaseLast();
}

SlotPool::Lease SlotPool::TakeSpare(const std::function<bool()>& wanted) {
  std::unique_lock lock(mutex_);
  returned_.wait(lock, [&] { return free_.size() > waiting_ || !wanted(); });
  return free_.size() > waiting_ ? LeaseLast() : nullptr;
}

SlotPool::Lease SlotPool::LeaseLast() {
  Slot* slot = free_.back();
  free_.pop_back();
  return {slot, [this](Slot* used) {
            const std::lock_guard guard(mutex_);
            free_.push_back(used);
            returned_.notify_all();
          }};
}

void SlotPool::ForEach(size_t count, const std::function<void(Slot&, size_t)>& work) {
  std::atomic<size_t> next = 0;
  InParallel(std::min(count, slots_.size()), [&](size_t) {
    const Lease slot = Take([&] { return next < count; });
    try {
      for (size_t index = 0; slot && (index = next++) < count;) work(*slot, index);
    } catch (...) {
      next = count;
      throw;
    }
  });
}

std::shared_ptr<const fs::path> SlotPool::NewLayerFolder() {
  const auto remove = [](const fs::path* folder) {
    const std::unique_ptr<const fs::path> owner(folder);
    std::error_code left_for_next_start;
    fs::remove_all(*folder, left_for_next_start);
  };
  return {new fs::path(sandbox_.scratch / "layers" / std::to_string(layer_count_++)), remove};
}

void InParallel(size_t count, const std::function<void(size_t)>& work) {
  std::mutex mutex;
  std::exception_ptr failure;
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (size_t index = 0; index < count; ++index) {
    threads.emplace_back([&, index] {
      try {
        work(index);
      } catch (...) {
        const std::lock_guard lock(mutex);
        if (!failure) failure = std::current_exception();
      }
    });
  }
  threads.clear();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace patchsieve
