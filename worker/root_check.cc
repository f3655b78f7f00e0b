#include "worker/root_check.h"

namespace patchsieve {
namespace {

bool IsMuchSlower(const TestCase& test, const TestRun& run) {
  constexpr double kFactor = 4, kSlackSeconds = 0.2;
  return test.seconds > 0 && run.exit.seconds > kFactor * test.seconds + kSlackSeconds;
}

}  // namespace

bool MatchesBaseline(const PreparedProject& project, const SharedBuild& build, Slot& slot,
                     const ClassRequest& request, const ClassRun& root) {
  const TestCase& test = project.baseline.tests[request.test];
  if (test.flaky) return true;
  const Ending ending = EndingOf(root.run.exit);
  if (test.passes != (root.run.verdict == Verdict::kPlausible) || !test.ending.HasStatusOf(ending))
    return false;
  if (!test.ending.Admits(ending)) {
    // Output may have only seemed stable, as a date does.
    Ending unpatched = test.ending;
    unpatched.Widen(
        EndingOf(RunTest(slot, project.unpatched(), test, project.config, {request.seconds}).exit));
    if (!unpatched.Admits(ending)) return false;
  }
  // The time may have gone into captures.
  return !IsMuchSlower(test, root.run) ||
         !IsMuchSlower(test,
                       build.Run(slot, {.test = request.test, .seconds = request.seconds}).run);
}

}  // namespace patchsieve
