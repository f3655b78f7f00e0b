#include "coordinator/patch_queue.h"

#include <algorithm>
#include <utility>

namespace patchsieve {

Batch SplitOff(Batch& batch) {
  const auto middle =
      batch.patches.begin() + static_cast<ptrdiff_t>((batch.patches.size() + 1) / 2);
  Batch later{{middle, batch.patches.end()}, batch.is_check, batch.strikes};
  batch.patches.erase(middle, batch.patches.end());
  return later;
}

void PatchQueue::AddSet(uint64_t index, const PatchSet& set) {
  std::optional<Location> location;
  for (uint32_t position = 0; position < set.patches.size(); ++position) {
    const Patch& patch = set.patches[position];
    if (!patch.misfit.empty()) {
      ++verdicts_[static_cast<size_t>(Verdict::kInapplicable)];
      continue;
    }
    if (!patch.edits.empty() && (!location || patch.edits[0].offset < location->second)) {
      location = {patch.edits[0].path, patch.edits[0].offset};
    }
    const auto [found, is_new] = index_of_.try_emplace(IdOf(patch.edits), entries_.size());
    if (is_new) {
      entries_.push_back({&found->first, static_cast<uint32_t>(sets_.size()), position});
      ++undone_;
    } else {
      ++entries_[found->second].copies;
    }
    ++verdicts_[static_cast<size_t>(entries_[found->second].verdict)];
  }
  sets_.push_back({index, in_given_order_ ? Location("", index) : location.value_or(Location())});
}

std::vector<uint32_t> PatchQueue::TakeNew() {
  std::vector<uint32_t> patches;
  for (; seen_ < entries_.size(); ++seen_) {
    if (entries_[seen_].state == State::kNew) patches.push_back(seen_);
  }
  return patches;
}

void PatchQueue::Move(uint32_t patch, State state) {
  const State old = std::exchange(entries_[patch].state, state);
  waiting_ += (state == State::kWaiting ? 1 : 0) - (old == State::kWaiting ? 1 : 0);
  leased_ += (state == State::kLeased ? 1 : 0) - (old == State::kLeased ? 1 : 0);
  undone_ += (old == State::kDone ? 1 : 0) - (state == State::kDone ? 1 : 0);
}

void PatchQueue::Enqueue(uint32_t patch) {
  Move(patch, State::kWaiting);
  by_location_[sets_[entries_[patch].set].location].push_back(patch);
}

void PatchQueue::EnqueueCheck(uint32_t patch) {
  Move(patch, State::kWaiting);
  entries_[patch].in_check = true;
  checks_.push_back(patch);
}

Batch PatchQueue::Take(size_t size, size_t check_size) {
  // A late report may have settled a patch that still stands in one of the lists.
  while (waiting_ > 0) {
    Batch batch;
    if (!returned_.empty()) {
      batch = std::move(returned_.front());
      returned_.pop_front();
    } else if (!checks_.empty()) {
      batch.is_check = true;
      for (; !checks_.empty() && batch.patches.size() < check_size; checks_.pop_front())
        batch.patches.push_back(checks_.front());
    } else {
      for (; !by_location_.empty() && batch.patches.size() < size;
           by_location_.erase(by_location_.begin())) {
        std::ranges::copy(by_location_.begin()->second, std::back_inserter(batch.patches));
      }
    }
    std::erase_if(batch.patches,
                  [&](uint32_t patch) { return !Holds(batch, patch, State::kWaiting); });
    for (const uint32_t patch : batch.patches) Move(patch, State::kLeased);
    if (!batch.patches.empty()) return batch;
  }
  return {};
}

bool PatchQueue::Holds(const Batch& batch, uint32_t patch, State state) const {
  return entries_[patch].state == state && entries_[patch].in_check == batch.is_check;
}

void PatchQueue::Prune(Batch& batch) const {
  std::erase_if(batch.patches,
                [&](uint32_t patch) { return !Holds(batch, patch, State::kLeased); });
}

void PatchQueue::GiveBack(Batch batch) {
  Prune(batch);
  for (const uint32_t patch : batch.patches) Move(patch, State::kWaiting);
  if (!batch.patches.empty()) returned_.push_back(std::move(batch));
}

void PatchQueue::Finish(uint32_t patch, Verdict verdict) {
  Entry& entry = entries_[patch];
  verdicts_[static_cast<size_t>(std::exchange(entry.verdict, verdict))] -= entry.copies;
  verdicts_[static_cast<size_t>(verdict)] += entry.copies;
  entry.in_check = false;
  Move(patch, State::kDone);
}

bool PatchQueue::HasFirstPlausible(uint64_t count) const {
  for (size_t patch = 0; patch < entries_.size() && entries_[patch].verdict != Verdict::kSkipped;
       ++patch) {
    if (entries_[patch].verdict == Verdict::kPlausible && --count == 0) return true;
  }
  return false;
}

std::optional<uint32_t> PatchQueue::Find(const Digest& id) const {
  const auto found = index_of_.find(id);
  return found == index_of_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace patchsieve
