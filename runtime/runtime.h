// What woven code calls, and what the runtime's files share. schema/weave.cc declares the same
// names in each woven file.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "runtime/control.h"

// The most sites in one schema.
enum { kPsMaxSites = 1 << 16 };

// Defined by the woven file. Where no such file exists, the program runs unpatched.
extern const char __ps_control_path[];

// Each site's choice. Only kPsAsk leads to a call.
extern int32_t* __ps_choices;

// Starts a visit of a site, and returns a choice.
int __ps_visit(int site);

// Captured code is about to write these bytes. Returns `address`.
void* __ps_write(void* address, size_t size);

// Captured code has ended. Undoes its writes, and returns the next choice.
int __ps_left(int exit_kind, uint64_t value);
int __ps_returned_real(double value);

// The control block, or null where there is none.
struct PsControl* __ps_attach(void);

// Whether no other thread or related process can see this one's memory.
int __ps_alone(void);

// For a run with `deep_stack_mb`: once as the program starts, and then at each visit. The
// second returns whether it needs the site's later visits.
void __ps_note_deep_stack(const struct PsControl* control);
int __ps_visit_on_deep_stack(struct PsControl* control, struct PsSite* site);

// Undoes the logged writes, and returns a hash of their net effect and of the exit.
struct PsChange {
  uint64_t hash;
  int holds_address;
};
struct PsChange __ps_undo(int exit_kind, uint64_t value);

uint64_t __ps_mix(uint64_t x);

// Ends this process as a crash would, without its handlers.
void __ps_die(void);
