// A worker's slots, each driven by a thread of its own.
#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <memory>

#include "worker/slot.h"

namespace patchsieve {

class SlotPool {
 public:
  SlotPool(Sandbox sandbox, size_t size);

  // Calls `work` for each index below `count`, in order, as slots come free. After an exception
  // no more are started, and the first one is rethrown.
  void ForEach(size_t count, const std::function<void(Slot&, size_t)>& work);

  // A path for Slot::Freeze, removed with what it holds when the last copy of the pointer goes.
  std::shared_ptr<const fs::path> NewLayerFolder();

  Slot& front() { return slots_.front(); }
  size_t size() const { return slots_.size(); }
  const Sandbox& sandbox() const { return sandbox_; }

 private:
  Sandbox sandbox_;
  std::deque<Slot> slots_;
  std::atomic<size_t> layer_count_ = 0;
};

}  // namespace patchsieve
