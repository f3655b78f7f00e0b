// Samples a run's control block at each tick, as a profiler would.
#pragma once

#include <map>

#include "worker/native/control_block.h"

namespace patchsieve {

// Ends the sharing where it costs more than it saves. The longer a run gets outside its captures,
// the more they save, so patches that hang alike can share one timeout.
class CaptureWatch {
 public:
  // `test_seconds` is the unpatched time. Only with `counts_visits` is crowds_sites() known.
  CaptureWatch(const ControlBlock& control, const ClassRequest& request, double test_seconds,
               bool counts_visits);

  // Enough to last until the first samples.
  static uint64_t FirstVisitBudget(double test_seconds, size_t followers);

  Tick Sample();

  // Whether it ended a slow run that skipped its own loop for a trace, which has become too long.
  bool needs_own_loop() const { return needs_own_loop_; }

  // The time that a slow run is taken to have spent passing sites, and that its limit left out.
  double seconds_in_sites() const { return site_ticks_ * kTickSeconds; }
  // Whether sites ever took so much of its time that the rest cannot be told.
  bool crowds_sites() const { return share_of_sites_ > 0.5; }

  // How long this code took while it was captured, which is about what it takes when it leads.
  double SecondsIn(VariantId id) const;
  double SecondsInAll() const;

 private:
  bool MayMeetHandler(const PsControl& header);
  bool LeavesTickToSites();

  const ControlBlock& control_;
  double test_seconds_, limit_, worth_, budget_seconds_;
  const bool has_class_, traces_loop_, counts_visits_;
  double seconds_until_slow_;
  bool needs_own_loop_ = false;
  double share_of_sites_ = 0;  // The greatest so far.
  uint32_t serial_ = 0, looks_ = 0;
  int stuck_ticks_ = 0, blind_ticks_ = 0, slow_ticks_ = 0, plain_ticks_ = 0, site_ticks_ = 0;
  std::map<std::pair<uint32_t, uint32_t>, int> ticks_;  // By site and variant.
};

}  // namespace patchsieve
