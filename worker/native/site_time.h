// Measures how much of an unoptimized run's time goes into sites, outside their captures.
#pragma once

#include "worker/native/control_block.h"

namespace patchsieve {

class SiteTime {
 public:
  explicit SiteTime(const ControlBlock& control) : control_(control) {}

  // What a tick found the run doing.
  struct Moment {
    bool has_captured = false;  // Since the last tick.
    bool captures = false;
    bool may_count = false;  // Counting visits slows the run down for a moment.
  };

  // For each tick. Returns whether this one stands for the sites' time, and so does not count.
  bool TakesTick(Moment moment);

  double seconds() const { return taken_ticks_ * kTickSeconds; }
  int plain_ticks() const { return shared_.plain_ticks + alone_.plain_ticks; }  // Outside captures.
  // Whether sites have taken so much of the time that the rest cannot be told.
  bool is_crowded() const { return OwedTicks() > plain_ticks() / 2.0; }

 private:
  // Captures thin the visits out, so the time with followers has a share of its own.
  struct Stretch {
    int ticks = 0, plain_ticks = 0;
    int counts = 0;
    double share = 0;  // The mean of the counts.
  };

  double OwedTicks() const { return shared_.share * shared_.ticks + alone_.share * alone_.ticks; }

  const ControlBlock& control_;
  Stretch shared_, alone_;
  int countable_ticks_ = 0, taken_ticks_ = 0;
};

}  // namespace patchsieve
