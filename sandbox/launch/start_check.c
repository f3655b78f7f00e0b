// Preloaded into a test program, to see whether a fork server may run its initializers once for
// all runs. The cell kills it at a telling system call. Clocks need none, so they are caught here.
#include <dlfcn.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sandbox/launch/launch.h"

typedef int (*Main)(int, char**, char**);
typedef int (*StartMain)(Main, int, char**, void*, void*, void*, void*);

static void read_clock(void) { __builtin_trap(); }
#define CLOCK(name) void trap_##name(void) __asm__(#name) __attribute__((alias("read_clock")))
CLOCK(time);
CLOCK(ftime);
CLOCK(clock_gettime);
CLOCK(timespec_get);
CLOCK(gettimeofday);

static int pass(int argc, char** argv, char** envp) {
  (void)argc, (void)argv, (void)envp;
  return (int)syscall(SYS_exit_group, (long)kPsStartIsRepeatable);
}

int __libc_start_main(Main main, int argc, char** argv, void* init, void* fini, void* rtld_fini,
                      void* stack_end) {
  (void)main;
  const StartMain start = (StartMain)dlsym(RTLD_NEXT, "__libc_start_main");
  return start(pass, argc, argv, init, fini, rtld_fini, stack_end);
}
