// One visit of a site: captures the leader, then each follower, and lets the leader run.

#include <signal.h>

#include "runtime/runtime.h"
#include "runtime/system.h"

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
  int blocks_signals;
  uint64_t float_flags, blocked_signals;  // As they were before.
} visit;

static uint64_t block_signals(uint64_t mask) {
  uint64_t before = 0;
  ps_syscall(SYS_rt_sigprocmask, SIG_SETMASK, (long)&mask, (long)&before, sizeof mask, 0);
  return before;
}

static int has_handlers(void) {
  int found = 0;
  for (long number = 1; number < _NSIG; ++number) {
    uintptr_t action[4] = {0};  // The kernel's form, which starts with the handler.
    ps_syscall(SYS_rt_sigaction, number, 0, (long)action, sizeof(uint64_t), 0);
    found |= action[0] > (uintptr_t)SIG_IGN;
  }
  return found;
}

static int must_block_signals(struct PsControl* control) {
  enum { kVisitsBetweenLooks = 4096 };
  static int known = -1;
  static unsigned visits;
  if (control->handlers == kPsMayAddHandlers || control->handlers == kPsLateHandler) return 1;
  if (known < 0) known = has_handlers();
  if (known || control->handlers == kPsFixedHandlers) return known;
  if (control->handlers == kPsLookForHandlers) control->handlers = kPsNoHandlerYet;
  if (++visits % kVisitsBetweenLooks != 0) return 0;
  if (has_handlers()) control->handlers = kPsLateHandler;
  ++control->looks;
  return control->handlers == kPsLateHandler;
}

static void leave(struct PsVariant* member, enum PsState why, uint64_t number, uint64_t change) {
  if (member->state != kPsFollowing) return;
  member->left_at_visit = number;
  member->change = change;
  member->state = why;
}

// With no follower left, the site no longer calls the runtime.
static int settle(struct PsControl* control, int site, const struct PsVariant* leader) {
  const int choice = ps_run_choice(leader->variant);
  ps_sites(control)[site].settled = 1;
  if (!control->counts_visits) __ps_choices[site] = choice;
  return choice;
}

static void extend_trace(struct PsControl* control, struct PsChange change) {
  // Several processes take their turns in any order.
  const uint32_t process = (uint32_t)ps_syscall(SYS_getpid, 0, 0, 0, 0, 0);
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
  const int has_arrived = visit.control->trace_state == kPsArrived;
  const int choice = visit.stayed || is_tracing(visit.control, visit.leader)
                         ? ps_run_choice(visit.leader->variant)
                         : settle(visit.control, visit.site, visit.leader);
  // This call is much of a visit's cost, and so must count as part of the capture.
  if (visit.blocks_signals && !has_arrived) block_signals(visit.blocked_signals);
  __atomic_fetch_sub(&visit.control->open_captures, 1, __ATOMIC_RELAXED);
  if (has_arrived) __ps_die();
  return choice;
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
  if (control->counts_visits) ++entry->counted_visits;
  if (entry->settled || entry->is_loop_copy) return settle(control, site, leader);
  if (control->deep_stack_mb > 0)
    return __ps_visit_on_deep_stack(control, entry) ? ps_run_choice(leader->variant)
                                                    : settle(control, site, leader);
  if (entry->entry_count == 1 && !is_tracing(control, leader)) return settle(control, site, leader);

  const uint64_t number = ++entry->visits;
  const int alone = __ps_alone();
  if (!alone || number > control->visit_budget) {
    for (struct PsVariant* member = leader + 1; member != end; ++member) {
      leave(member, alone ? kPsTooCostly : kPsConcurrent, number, 0);
    }
    control->trace_state = kPsNoTrace;
    return settle(control, site, leader);
  }
  __atomic_fetch_add(&control->open_captures, 1, __ATOMIC_RELAXED);
  // A handler would see what captured code has written. A fault now ends the process at once.
  visit.blocks_signals = must_block_signals(control);
  if (visit.blocks_signals) visit.blocked_signals = block_signals(UINT64_MAX);
  visit.float_flags = ps_float_flags();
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
  struct PsChange whole = __ps_undo(exit_kind, value);
  const uint64_t raised = ps_float_flags() ^ visit.float_flags;
  if (raised != 0) ps_set_float_flags(visit.float_flags);
  whole.hash += __ps_mix(raised);
  const uint64_t change = whole.hash;
  struct PsVariant* member = visit.captured;
  if (exit_kind == kPsGaveUp && member == visit.leader) {
    if (is_tracing(visit.control, member)) visit.control->trace_state = kPsNoTrace;
  } else if (exit_kind == kPsGaveUp) {
    leave(member, kPsOpaque, visit.number, 0);
  } else if (member == visit.leader) {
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
