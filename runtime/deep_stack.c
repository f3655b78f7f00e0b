// Makes an endless recursion on a deep stack cheap, in time and in memory.
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "runtime/runtime.h"
#include "runtime/system.h"

enum { kCheckedVisits = 1000, kMebibyte = 1 << 20, kHugePage = 2 * kMebibyte };

static struct {
  uintptr_t top, bottom;  // Zero where the stack is not the deep one.
  uintptr_t trimmed_to;   // Zero until the recursion is deep.
  int may_trim, is_counted;
  const struct PsSite* watched;
} stack;

static int is_on_signal_stack(void) {
  stack_t signal_stack = {0};
  ps_syscall(SYS_sigaltstack, 0, (long)&signal_stack, 0, 0, 0);
  return signal_stack.ss_flags & SS_ONSTACK;
}

static int forbid(uintptr_t begin, uintptr_t end, long placing) {
  return ps_syscall(SYS_mmap, (long)begin, (long)(end - begin), PROT_NONE,
                    MAP_PRIVATE | MAP_ANONYMOUS | placing, -1) == (long)begin;
}

void __ps_note_deep_stack(const struct PsControl* control) {
  struct rlimit limit = {0};
  // A script may have lowered the limit, and a plug-in may be loaded on another thread's stack.
  if (!__ps_alone() || ps_syscall(SYS_prlimit64, 0, RLIMIT_STACK, 0, (long)&limit, 0) != 0 ||
      limit.rlim_cur / kMebibyte != control->deep_stack_mb)
    return;
  stack.top = (uintptr_t)__builtin_frame_address(0) / kMebibyte * kMebibyte;
  stack.bottom = stack.top - limit.rlim_cur;
}

// Huge pages spare the recursion nearly all of its page faults.
static void prepare(const struct PsControl* control, uintptr_t here) {
  // The rest holds the environment, and the frames before the runtime's start.
  const uintptr_t far = stack.bottom + (stack.top - stack.bottom) / 8;
  stack.trimmed_to = (stack.top - kHugePage) / kHugePage * kHugePage;
  if (here < far + kMebibyte) return;
  *(volatile char*)far = 0;  // NOLINT(performance-no-int-to-ptr)
  ps_syscall(SYS_madvise, (long)far, (long)(stack.top - far), MADV_HUGEPAGE, 0, 0);
  // The kernel's limit no longer holds for a stack with a hole.
  stack.may_trim = control->may_trim_stack &&
                   forbid(stack.bottom - kMebibyte, stack.bottom, MAP_FIXED_NOREPLACE);
}

static void trim(struct PsControl* control) {
  const uintptr_t here = (uintptr_t)__builtin_frame_address(0);
  if (here < stack.bottom || here + kMebibyte > stack.top) return;
  if (stack.trimmed_to == 0) prepare(control, here);
  if (!stack.may_trim) return;
  const uintptr_t edge = (here / kHugePage + 2) * kHugePage;
  if (here < stack.bottom + kMebibyte) {
    __atomic_fetch_sub(&control->trimmed_stacks, stack.is_counted, __ATOMIC_RELAXED);
    stack.may_trim = 0;
  } else if (edge < stack.trimmed_to) {
    __atomic_fetch_add(&control->trimmed_stacks, !stack.is_counted, __ATOMIC_RELAXED);
    stack.is_counted = 1;
    forbid(edge, stack.trimmed_to, MAP_FIXED);
    stack.trimmed_to = edge;
  }
}

int __ps_visit_on_deep_stack(struct PsControl* control, struct PsSite* site) {
  if (++site->visits < kCheckedVisits && is_on_signal_stack()) control->on_signal_stack = 1;
  trim(control);
  if (site->visits < kPsDeepRecursion) return 1;
  // One busy site is enough to follow the recursion.
  if (!stack.watched && stack.may_trim) stack.watched = site;
  return site == stack.watched;
}
