#include "worker/native/handler_watch.h"

#include <utility>

namespace patchsieve {

bool HandlerWatch::MayMeetHandler(const PsControl& header) {
  constexpr int kMostBlindTicks = 5;
  const bool has_looked = header.looks != std::exchange(looks_, header.looks);
  blind_ticks_ = header.handlers != kPsNoHandlerYet || has_looked ? 0 : blind_ticks_ + 1;
  if (blind_ticks_ != kMostBlindTicks) return header.handlers == kPsLateHandler;
  control_.SetHandlers(kPsLateHandler);
  return true;
}

bool MayHaveMetHandler(const ControlBlock& control, const ClassRun& result) {
  const uint32_t handlers = control.Header().handlers;
  const TestRun& run = result.run;
  // Nothing looks for a handler after the last visit.
  const bool has_ended = result.stopped || run.exit.endless ||
                         (run.verdict != Verdict::kTimeout && run.verdict != Verdict::kSkipped);
  return handlers == kPsLateHandler || (handlers == kPsNoHandlerYet && has_ended);
}

}  // namespace patchsieve
