// Code that makes the same changes may still take another time, and so do captures. That decides a
// verdict at the test's limit, and in a test that keeps time by itself.
#pragma once

#include "worker/native/capture_watch.h"

namespace patchsieve {

// Whether a failure looks like that of a test's own timer, such as `alarm` or `timeout`.
bool MayHaveTimedItselfOut(const TestRun& run, double unpatched_seconds);

// Takes the followers out of a finished run whose own time may give them another verdict. Returns
// false where the run does not count for its leader either. No follower is left then.
bool PartByTime(const Schema& schema, const ClassRequest& request, const CaptureWatch& watch,
                ClassRun& result);

// Takes out the followers that are left, since the result is its leader's alone.
void PartAll(const Schema& schema, const ClassRequest& request, ClassRun& result);

}  // namespace patchsieve
