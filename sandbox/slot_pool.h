// A worker's slots. Any thread may lease one, so several schemas can share them.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>

#include "sandbox/slot.h"

namespace patchsieve {

class SlotPool {
 public:
  // Gives the slot back when it goes. Its holder must not wait for another.
  using Lease = std::unique_ptr<Slot, std::function<void(Slot*)>>;

  SlotPool(Sandbox sandbox, size_t size);

  // Waits for a free slot. Null once `wanted`, which is asked whenever a lease ends, says no.
  Lease Take(const std::function<bool()>& wanted = [] { return true; });

  // The same, but after all who wait in Take. Its holder should give way once `is_awaited`, so that
  // one schema's many tests do not hold another's build up.
  Lease TakeSpare(const std::function<bool()>& wanted);
  bool is_awaited() const { return waiting_ > 0; }

  // Calls `work` for each index below `count`, in order, as slots come free. After an exception
  // no more are started, and the first one is rethrown.
  void ForEach(size_t count, const std::function<void(Slot&, size_t)>& work);

  // A path for Slot::Freeze, removed with what it holds when the last copy of the pointer goes.
  std::shared_ptr<const fs::path> NewLayerFolder();

  size_t size() const { return slots_.size(); }
  const Sandbox& sandbox() const { return sandbox_; }

 private:
  Lease LeaseLast();

  Sandbox sandbox_;
  std::deque<Slot> slots_;
  std::mutex mutex_;
  std::condition_variable returned_;
  std::vector<Slot*> free_;  // The last is the warmest.
  std::atomic<size_t> waiting_ = 0, layer_count_ = 0;
};

// Calls `work` for each index below `count`, each on a thread of its own, and waits for them all.
// Rethrows the first exception.
void InParallel(size_t count, const std::function<void(size_t)>& work);

}  // namespace patchsieve
