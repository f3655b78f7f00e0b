#include "sandbox/wait_list.h"

namespace patchsieve {

WaitList::Entry::Entry(WaitList* list, std::string what) : list_(list) {
  if (list_ == nullptr) return;
  const std::lock_guard lock(list_->mutex_);
  item_ = list_->items_.emplace(list_->items_.end(), std::move(what), Clock::now());
}

WaitList::Entry::~Entry() {
  if (list_ == nullptr) return;
  const std::lock_guard lock(list_->mutex_);
  list_->items_.erase(item_);
}

Wait WaitList::Longest() {
  const std::lock_guard lock(mutex_);
  if (items_.empty()) return {};
  const std::chrono::duration<double> span = Clock::now() - items_.front().second;
  return span.count() < 1 ? Wait{} : Wait{items_.front().first, span.count()};
}

}  // namespace patchsieve
