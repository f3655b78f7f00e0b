// One project's patches in a campaign, and their division into shards. It does no I/O.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <unordered_map>

#include "core/campaign.h"

namespace patchsieve {

// Patches that go to a worker together, by their index in the queue.
struct Batch {
  std::vector<uint32_t> patches;
  bool is_check = false;  // For --confirm or --audit, so each gets a build of its own.
  int strikes = 0;        // How many workers in a row were lost with it.
};

// Moves the later half of the patches into a batch of their own.
Batch SplitOff(Batch& batch);

class PatchQueue {
 public:
  enum class State : uint8_t { kNew, kWaiting, kLeased, kDone };

  // Patches that give the same text have one entry. Their edits stay on disk.
  struct Entry {
    const Digest* id = nullptr;
    uint32_t set = 0;  // Into this queue's sets.
    uint32_t position = 0;
    uint32_t copies = 1;
    State state = State::kNew;
    Verdict verdict = Verdict::kSkipped;
    bool in_check = false;
    uint8_t errors = 0;
  };

  // With `in_given_order`, shards follow the order of the sets instead of their locations.
  explicit PatchQueue(bool in_given_order) : in_given_order_(in_given_order) {}

  void AddSet(uint64_t index, const PatchSet& set);

  // The entries that have come since the last call.
  std::vector<uint32_t> TakeNew();

  void Enqueue(uint32_t patch);
  void EnqueueCheck(uint32_t patch);

  // Whole locations, those of one file together, until there are at least `size` patches.
  // Batches that came back go first, as they are.
  Batch Take(size_t size, size_t check_size);

  // Drops the patches that the batch no longer has to deliver.
  void Prune(Batch& batch) const;

  // Queues again those of the batch's patches that are not done.
  void GiveBack(Batch batch);

  void Finish(uint32_t patch, Verdict verdict);

  // Whether the patches up to the Nth plausible one, in the given order, all have verdicts.
  bool HasFirstPlausible(uint64_t count) const;

  std::optional<uint32_t> Find(const Digest& id) const;
  Entry& operator[](uint32_t patch) { return entries_[patch]; }
  const Entry& operator[](uint32_t patch) const { return entries_[patch]; }
  uint64_t SetIndexOf(uint32_t patch) const { return sets_[entries_[patch].set].index; }

  size_t size() const { return entries_.size(); }
  size_t waiting() const { return waiting_; }
  size_t leased() const { return leased_; }
  size_t undone() const { return undone_; }
  // Submitted patches by their verdicts, repeats and misfits too.
  const std::vector<uint64_t>& verdicts() const { return verdicts_; }

 private:
  using Location = std::pair<std::string, uint64_t>;

  struct Set {
    uint64_t index;
    Location location;
  };

  bool Holds(const Batch& batch, uint32_t patch, State state) const;
  void Move(uint32_t patch, State state);

  bool in_given_order_;
  std::vector<Set> sets_;
  std::unordered_map<Digest, uint32_t> index_of_;
  std::vector<Entry> entries_;
  size_t seen_ = 0;  // By TakeNew.
  std::map<Location, std::vector<uint32_t>> by_location_;
  std::deque<Batch> returned_;
  std::deque<uint32_t> checks_;
  size_t waiting_ = 0, leased_ = 0, undone_ = 0;
  std::vector<uint64_t> verdicts_ = CampaignRecord().verdicts;
};

}  // namespace patchsieve
