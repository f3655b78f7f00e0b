// What a worker's slots are running, for the display of progress. Safe for several threads.
#pragma once

#include <chrono>
#include <list>
#include <mutex>

#include "core/job.h"

namespace patchsieve {

class WaitList {
  using Clock = std::chrono::steady_clock;
  using Items = std::list<std::pair<std::string, Clock::time_point>>;

 public:
  // It is on the list, if there is one, for as long as it lives.
  class Entry {
   public:
    Entry(WaitList* list, std::string what);
    Entry(const Entry&) = delete;
    Entry& operator=(const Entry&) = delete;
    ~Entry();

   private:
    WaitList* list_;
    Items::iterator item_;
  };

  Wait Longest();

 private:
  std::mutex mutex_;
  Items items_;  // The oldest first.
};

}  // namespace patchsieve
