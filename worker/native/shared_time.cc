#include "worker/native/shared_time.h"

#include <algorithm>
#include <array>
#include <csignal>

#include "core/reason.h"
#include "core/text.h"

namespace patchsieve {
namespace {

// Less than this decides only where plain validation varies too.
double TellingPartOf(double seconds) { return std::max(seconds / 10, 1.5 * kTickSeconds); }

double LeadersSeconds(const Schema& schema, const ClassRequest& request, const CaptureWatch& watch,
                      uint32_t site) {
  for (const VariantId& id : schema.VariantsOf(request.leader.value_or(SIZE_MAX))) {
    if (id.site == site) return watch.SecondsIn(id);
  }
  return watch.SecondsIn({site, 0});
}

bool HasTimersStatus(const Exit& exit) {
  constexpr int kStatusOfTimeout = 124;
  const int signal = exit.status - 128;
  return exit.status == kStatusOfTimeout || signal == SIGALRM || signal == SIGVTALRM ||
         signal == SIGXCPU || signal == SIGKILL || signal == SIGTERM;
}

bool NamesTimeout(const Exit& exit) {
  return std::ranges::any_of(std::array{"imeout", "IMEOUT", "imed out", "Alarm clock"},
                             [&](const char* words) {
                               return Contains(exit.output, words) || Contains(exit.errors, words);
                             });
}

// The original's other failures are compared with the baseline's.
bool MayHaveFailedByCaptures(const ClassRequest& request, const CaptureWatch& watch,
                             const TestRun& run) {
  return run.verdict == Verdict::kFailed &&
         watch.SecondsInAll() > TellingPartOf(run.exit.seconds) &&
         (request.leader || HasTimersStatus(run.exit) || NamesTimeout(run.exit));
}

bool MayEndOtherwise(const TestRun& run, double limit, double own, double leaders) {
  if (run.verdict != Verdict::kPlausible &&
      leaders - own > std::max(TellingPartOf(run.exit.seconds), own))
    return true;
  return run.verdict != Verdict::kTimeout &&
         own - leaders > std::max(TellingPartOf(limit), (limit - run.exit.seconds) / 2);
}

void PartIf(const Schema& schema, const ClassRequest& request, ClassRun& result,
            const std::function<bool(const VariantId&)>& leaves) {
  std::set<size_t> gone;
  for (const auto& [departure, why] : result.departures) gone.insert(departure.patch);
  for (const size_t patch : request.followers) {
    for (const VariantId& id : schema.VariantsOf(patch)) {
      if (leaves(id) && gone.insert(patch).second)
        result.departures.push_back({{patch, id.site}, reason::kCaptureCost});
    }
  }
}

}  // namespace

bool MayHaveTimedItselfOut(const TestRun& run, double unpatched_seconds) {
  // Runners print that word in their summaries too.
  const bool is_slower = run.exit.seconds > 2 * unpatched_seconds + 10 * kTickSeconds;
  // A patch may kill its process too, and then does so at once.
  const bool is_own_kill = run.exit.status == 128 + SIGKILL && run.exit.seconds < 10 * kTickSeconds;
  return run.verdict == Verdict::kFailed && !is_own_kill &&
         (HasTimersStatus(run.exit) || (is_slower && NamesTimeout(run.exit)));
}

bool PartByTime(const Schema& schema, const ClassRequest& request, const CaptureWatch& watch,
                ClassRun& result) {
  if (result.run.exit.endless || !result.intact || result.failed_capture) return true;
  // Another patch with this trace may be quicker, and the known one's rest may be too much now.
  if (result.trace && LeadersSeconds(schema, request, watch,
                                     schema.VariantsOf(request.leader.value()).front().site) >
                          TellingPartOf(result.run.exit.seconds))
    result.trace.reset();
  const bool counts = result.stopped ? result.trace.has_value()
                                     : !MayHaveFailedByCaptures(request, watch, result.run);
  PartIf(schema, request, result, [&](const VariantId& id) {
    return !counts || MayEndOtherwise(result.run, request.seconds, watch.SecondsIn(id),
                                      LeadersSeconds(schema, request, watch, id.site));
  });
  return counts;
}

void PartAll(const Schema& schema, const ClassRequest& request, ClassRun& result) {
  PartIf(schema, request, result, [](const VariantId&) { return true; });
}

}  // namespace patchsieve
