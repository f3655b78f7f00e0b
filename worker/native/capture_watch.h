// Samples a run's control block at each tick, as a profiler would.
#pragma once

#include <map>

#include "worker/native/handler_watch.h"
#include "worker/native/site_time.h"

namespace patchsieve {

// Ends the sharing where it costs more than it saves. The longer a run gets outside its captures,
// the more they save, so patches that hang alike can share one timeout.
class CaptureWatch {
 public:
  // `test_seconds` is the unpatched time. Only with `counts_visits` is site_time() known.
  CaptureWatch(const ControlBlock& control, const ClassRequest& request, double test_seconds,
               bool counts_visits);

  // Enough to last until the first samples.
  static uint64_t FirstVisitBudget(double test_seconds, size_t followers);

  Tick Sample();

  // Whether it ended a slow run that skipped its own loop for a trace, which has become too long.
  bool needs_own_loop() const { return needs_own_loop_; }

  // Of a slow run, whose limit leaves that time out.
  const SiteTime& site_time() const { return site_time_; }

  // How long this code took while it was captured, which is about what it takes when it leads.
  double SecondsIn(VariantId id) const;
  double SecondsInAll() const;

 private:
  const ControlBlock& control_;
  HandlerWatch handlers_;
  SiteTime site_time_;
  double test_seconds_, limit_, worth_, budget_seconds_;
  const bool has_class_, traces_loop_, counts_visits_;
  double seconds_until_slow_;
  bool needs_own_loop_ = false;
  uint32_t serial_ = 0;
  int stuck_ticks_ = 0;
  std::map<std::pair<uint32_t, uint32_t>, int> ticks_;  // By site and variant.
};

}  // namespace patchsieve
