// A class that seems to hang stops blocking signals at each visit, and its runtime looks for
// handlers now and then instead. This follows those looks.
#pragma once

#include "worker/native/control_block.h"

namespace patchsieve {

class HandlerWatch {
 public:
  explicit HandlerWatch(const ControlBlock& control) : control_(control) {}

  // For each tick. Whether the run is to end, since it has a handler or has stopped looking.
  bool MayMeetHandler(const PsControl& header);

 private:
  const ControlBlock& control_;
  uint32_t looks_ = 0;
  int blind_ticks_ = 0;
};

// Whether a signal's handler may have run during a capture, and so the run counts for nobody.
bool MayHaveMetHandler(const ControlBlock& control, const ClassRun& result);

}  // namespace patchsieve
