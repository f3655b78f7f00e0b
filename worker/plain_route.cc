#include "worker/plain_route.h"

#include <utility>

#include "worker/plain.h"

namespace patchsieve {

PlainRoute::~PlainRoute() {
  std::unique_lock lock(mutex_);
  queue_.clear();
  lock.unlock();
  threads_.clear();
}

void PlainRoute::StartEarly(const std::vector<size_t>& patches) {
  Enqueue(patches, project_.pool.size() - 1);
}

std::vector<size_t> PlainRoute::Waiting() {
  std::vector<size_t> patches = outcomes_.Undecided();
  const std::lock_guard lock(mutex_);
  std::erase_if(patches, [&](size_t patch) { return enqueued_.contains(patch); });
  return patches;
}

void PlainRoute::Finish(const char* otherwise) {
  const std::vector<size_t> patches = Waiting();
  for (const size_t patch : patches) outcomes_.FallBack(patch, otherwise);
  Enqueue(patches, project_.pool.size());
  threads_.clear();
  if (failure_) std::rethrow_exception(failure_);
}

void PlainRoute::Enqueue(const std::vector<size_t>& patches, size_t most_threads) {
  const std::lock_guard lock(mutex_);
  for (const size_t patch : patches) {
    if (outcomes_.IsGuard(patch) || !enqueued_.insert(patch).second) continue;
    queue_.push_back(patch);
    if (builder_) builder_->Expect(outcomes_.shard().patches[patch]);
  }
  for (size_t n = 0; n < queue_.size() && working_ < most_threads; ++n, ++working_)
    threads_.emplace_back([this] { Work(); });
}

void PlainRoute::Work() {
  std::unique_lock lock(mutex_);
  while (!queue_.empty() && !failure_) {
    const size_t patch = queue_.front();
    queue_.pop_front();
    lock.unlock();
    std::exception_ptr failure;
    try {
      Validate(patch);
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    if (!failure_) failure_ = failure;
  }
  --working_;
}

void PlainRoute::Validate(size_t patch) {
  const SlotPool::Lease slot = project_.pool.Take();
  if (outcomes_.IsDecided(patch)) return;
  const Shard& shard = outcomes_.shard();
  Techniques techniques = shard.techniques;
  // A fork server leaves other bytes on the stack, and --confirm passes over a build of its own.
  techniques.fork_server &= !outcomes_.HasWarning(patch);
  Outcome outcome = ValidatePlainly(project_, *slot, shard.patches[patch], techniques,
                                    builder_.get(), outcomes_.reporter());
  outcome.by = Route::kPlain;
  outcome.reason = outcomes_.ReasonOf(patch);
  outcomes_.Decide(patch, std::move(outcome));
}

}  // namespace patchsieve
