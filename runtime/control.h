// The control block: one file that the worker writes before a run, that every process of the test
// maps, and that the worker reads afterwards.
//
// A run follows one leader, whose code runs for real. At a site, each follower's change is captured
// and undone. A follower whose change differs from the leader's leaves the run.
//
// Layout: PsControl, PsSite[site_count], int32_t choices[site_count], padding,
// PsVariant[variant_count]. Only the last count differs between the runs of one schema.
#pragma once

#include <stdint.h>

enum { kPsMagic = 0x70736333 };  // "psc3": the last byte is the layout's version.

// In each name that is private to a patch, before the patch's number.
#define PS_PRIVATE_MARK "__ps_of_"

// What a site does next. Variant 0 is the original code.
enum { kPsAsk = 0, kPsRunOriginal = 1 };
static inline int32_t ps_run_choice(uint32_t variant) { return (int32_t)(2 * variant + 1); }
static inline int32_t ps_capture_choice(uint32_t variant) { return (int32_t)(2 * variant + 2); }

// How captured code ended. It gives up before it would do what cannot be undone.
enum PsExit { kPsFellThrough, kPsBreak, kPsContinue, kPsGoto, kPsReturn, kPsGaveUp };

enum PsState {
  kPsFollowing,
  kPsChanged,     // Its change differs from the leader's, or the leader's cannot be captured.
  kPsOpaque,      // It cannot be captured.
  kPsRecursed,    // Its captured code came back to the site.
  kPsTooCostly,   // The site's budget is spent.
  kPsConcurrent,  // Another thread or process could have seen its change.
};

enum { kPsMostTraceSteps = 256, kPsMostKnownTraces = 64, kPsDeepRecursion = 100000 };

// The leader's changes at its one site, while they are few and hold no address. Such a trace means
// the same in any schema, so where an earlier run ended with it, this one would end the same way.
struct PsTrace {
  uint64_t steps;
  uint64_t hash;
};

enum PsTraceState { kPsNoTrace, kPsTracing, kPsArrived };

// A capture blocks signals where they may have handlers, which is most of a visit's cost.
enum PsHandlers {
  kPsFixedHandlers,    // The program adds none after its first visit.
  kPsMayAddHandlers,   // It may, so they are always blocked.
  kPsLookForHandlers,  // The worker has ended that.
  kPsNoHandlerYet,
  kPsLateHandler,  // One may have run during a capture.
};

struct PsControl {
  uint32_t magic;
  uint32_t site_count;
  uint32_t variant_count;
  uint32_t deep_stack_mb;  // If set, the run is likely to fill a stack of this size.
  // A capture that never ends voids the run, since it may have left its change behind.
  uint32_t open_captures;
  uint32_t captured_site;
  uint32_t captured_variant;
  uint32_t capture_serial;  // Lets the worker tell a stuck capture from many short ones.
  uint64_t visit_budget;    // For each site; past it, all followers leave. The worker adjusts it.

  uint32_t counts_visits;  // The worker sets it for a moment, and makes sites ask again.

  uint32_t handlers;
  uint32_t looks;  // For handlers. While they keep coming, none goes unnoticed.
  uint16_t may_share_memory;
  uint16_t on_signal_stack;  // Noted only on a deep stack. Such a stack stays as small as it is.
  // A deep recursion may then lose its older frames, and faults if it comes back to them. So the
  // run counts only where each stack that was trimmed has also been filled.
  uint32_t may_trim_stack;
  uint32_t trimmed_stacks;  // Less the filled ones.

  uint32_t trace_state;
  uint32_t trace_process;
  struct PsTrace trace;
  struct PsTrace known_traces[kPsMostKnownTraces];  // Up to the first without steps.
};

// Its entries in the variant table are the leader's and then the followers'.
struct PsSite {
  uint32_t first_entry;
  uint32_t entry_count;
  uint16_t reached;
  uint16_t settled;       // Nothing is captured there any more.
  uint32_t is_loop_copy;  // Its variant changes nothing, and so is no part of a trace.
  uint64_t counted_visits;
  uint64_t visits;  // Those with followers. On a deep stack, all up to kPsDeepRecursion.
};

struct PsVariant {
  uint32_t variant;
  uint16_t capturable;
  uint16_t state;
  uint64_t left_at_visit;
  uint64_t change;  // With kPsChanged: a hash of the bytes written and of the exit.
};

static inline struct PsSite* ps_sites(struct PsControl* control) {
  return (struct PsSite*)(control + 1);
}

static inline int32_t* ps_choices(struct PsControl* control) {
  return (int32_t*)(ps_sites(control) + control->site_count);
}

static inline struct PsVariant* ps_variants(struct PsControl* control) {
  return (struct PsVariant*)(ps_choices(control) + control->site_count + control->site_count % 2);
}
