// One visit of a site: captures the leader, then each follower, and lets the leader run.
#include <sys/syscall.h>
#include <unistd.h>

#include "runtime/runtime.h"

// The visit under way. There is one at most, since nothing is captured beside other threads.
static struct {
  struct PsControl* control;
  int site;
  uint64_t number;
  struct PsVariant* leader;
  struct PsVariant* end;
  struct PsVariant* captured;  // Null between visits.
  int recursed;
  int leader_known;
  uint64_t leader_change;
  int stayed;
} visit;

static void leave(struct PsVariant* member, enum PsState why, uint64_t number, uint64_t change) {
  if (member->state != kPsFollowing) return;
  member->left_at_visit = number;
  member->change = change;
  member->state = why;
}

// With no follower left, the site no longer calls the runtime.
static int settle(int site, const struct PsVariant* leader) {
  return __ps_choices[site] = ps_run_choice(leader->variant);
}

static void extend_trace(struct PsControl* control, struct PsChange change) {
  // Several processes take their turns in any order.
  const uint32_t process = (uint32_t)syscall(SYS_getpid);
  if (control->trace.steps++ == 0) control->trace_process = process;
  control->trace.hash = __ps_mix(control->trace.hash ^ change.hash);
  if (change.holds_address || visit.recursed || control->trace_process != process ||
      control->trace.steps > kPsMostTraceSteps) {
    control->trace_state = kPsNoTrace;
    return;
  }
  for (int n = 0; n < kPsMostKnownTraces && control->known_traces[n].steps != 0; ++n) {
    if (control->known_traces[n].steps == control->trace.steps &&
        control->known_traces[n].hash == control->trace.hash) {
      control->trace_state = kPsArrived;
    }
  }
}

static int is_tracing(const struct PsControl* control, const struct PsVariant* leader) {
  return leader->variant != 0 && control->trace_state == kPsTracing;
}

static int capture(struct PsVariant* member) {
  visit.captured = member;
  visit.recursed = 0;
  visit.control->captured_site = visit.site;
  visit.control->captured_variant = member->variant;
  ++visit.control->capture_serial;
  return ps_capture_choice(member->variant);
}

static int capture_from(struct PsVariant* member) {
  for (; member != visit.end; ++member) {
    if (member->state != kPsFollowing) continue;
    if (member->capturable) return capture(member);
    leave(member, kPsOpaque, visit.number, 0);
  }
  visit.captured = NULL;
  __atomic_fetch_sub(&visit.control->open_captures, 1, __ATOMIC_RELAXED);
  if (visit.control->trace_state == kPsArrived) __ps_die();
  return visit.stayed || is_tracing(visit.control, visit.leader)
             ? ps_run_choice(visit.leader->variant)
             : settle(visit.site, visit.leader);
}

int __ps_visit(int site) {
  struct PsControl* control = __ps_attach();
  if (!control) return kPsRunOriginal;
  if (visit.captured) {
    // Captured code called a patched function. Only that function's original is known to be pure.
    if (site == visit.site && visit.captured->variant != 0) visit.recursed = 1;
    return kPsRunOriginal;
  }
  struct PsSite* entry = &ps_sites(control)[site];
  struct PsVariant* leader = &ps_variants(control)[entry->first_entry];
  struct PsVariant* end = leader + entry->entry_count;
  entry->reached = 1;
  if (control->trace_state == kPsArrived) __ps_die();
  if (entry->entry_count == 1 && !is_tracing(control, leader)) return settle(site, leader);

  const uint64_t number = ++entry->visits;
  const int alone = __ps_alone();
  if (!alone || number > control->visit_budget) {
    for (struct PsVariant* member = leader + 1; member != end; ++member) {
      leave(member, alone ? kPsTooCostly : kPsConcurrent, number, 0);
    }
    control->trace_state = kPsNoTrace;
    return settle(site, leader);
  }
  __atomic_fetch_add(&control->open_captures, 1, __ATOMIC_RELAXED);
  visit.control = control;
  visit.site = site;
  visit.number = number;
  visit.leader = leader;
  visit.end = end;
  visit.leader_known = 0;
  visit.stayed = 0;
  return leader->capturable ? capture(leader) : capture_from(leader + 1);
}

int __ps_left(int exit_kind, uint64_t value) {
  const struct PsChange whole = __ps_undo(exit_kind, value);
  const uint64_t change = whole.hash;
  struct PsVariant* member = visit.captured;
  if (member == visit.leader) {
    visit.leader_known = !visit.recursed;
    visit.leader_change = change;
    if (is_tracing(visit.control, member)) extend_trace(visit.control, whole);
  } else if (visit.recursed) {
    leave(member, kPsRecursed, visit.number, 0);
  } else if (visit.leader_known && change == visit.leader_change) {
    visit.stayed = 1;
  } else {
    leave(member, kPsChanged, visit.number, change);
  }
  return capture_from(member + 1);
}

int __ps_returned_real(double value) {
  uint64_t bits;
  __builtin_memcpy(&bits, &value, sizeof bits);
  return __ps_left(kPsReturn, bits);
}
