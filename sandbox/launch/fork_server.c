// Preloaded into a test program. It stops before main, once the libraries are loaded and the
// static initializers have run, and starts a copy for each run.
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/single_threaded.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sandbox/launch/launch.h"
#include "sandbox/launch/mappings.h"
#include "sandbox/launch/rewind.h"

enum { kSpareFd = 200, kMostPassedBytes = 4 << 20 };

typedef int (*Main)(int, char**, char**);
typedef int (*StartMain)(Main, int, char**, void*, void*, void*, void*);

static Main real_main;
static int server_fd = -1;
static struct PsLaunch launch;

// Whatever the initializers left that copies would share, or would not inherit.
static int copies_are_exact(const char* maps) {
  for (int fd = 3; fd < server_fd; ++fd) {
    if (fcntl(fd, F_GETFD) != -1) return 0;
  }
  for (int which = ITIMER_REAL; which <= ITIMER_PROF; ++which) {
    struct itimerval timer;
    if (getitimer(which, &timer) != 0 || timerisset(&timer.it_value)) return 0;
  }
  for (struct PsMapping each; ps_next_mapping(&maps, &each);) {
    if (!strncmp(each.access, "rw-s", 4) && !strstr(each.name, "/control")) return 0;
  }
  return __libc_single_threaded && waitpid(-1, NULL, WNOHANG) < 0;
}

// Linux leaves a file's mappings out of a fork, so each copy would fault its code in again. It does
// pass on a mapping that has a private page, and writing a byte back makes one.
static void pass_code_on(const char* maps) {
  const long memory = ps_open_directly("/proc/self/mem", O_RDWR);
  for (struct PsMapping each; ps_next_mapping(&maps, &each);) {
    const int is_code = !strncmp(each.access, "r-xp", 4) || !strncmp(each.access, "r--p", 4);
    char byte;
    if (is_code && each.name[0] == '/' && each.end - each.begin <= kMostPassedBytes &&
        syscall(SYS_pread64, memory, &byte, 1L, each.begin) == 1 &&
        syscall(SYS_pwrite64, memory, &byte, 1L, each.begin) == 1) {
      syscall(SYS_madvise, each.begin, each.end - each.begin, (long)MADV_POPULATE_READ);
    }
  }
  syscall(SYS_close, memory);
}

// Returns only in a copy. Without a rewinder, each copy is a fork.
static void answer_requests(struct PsRewinder* rewinder) {
  struct PsReply reply = {.version = kPsLaunchVersion};
  while (ps_send(server_fd, &reply, sizeof reply, NULL, 0) == 0 && !reply.last &&
         ps_await_launch(server_fd, &launch)) {
    const struct PsLaunch served = launch;  // Rewinding clears the other.
    struct rusage usage = {0};
    if (rewinder) {
      const enum PsCopyEnd end = ps_run_in_place(rewinder, &reply.wait_status, &usage);
      if (end == kPsNotStarted) break;
      reply.last = end == kPsSpoiled;
    } else {
      // Unlike fork, _Fork runs none of the program's handlers.
      const pid_t child = _Fork();
      if (child == 0) return;
      if (child < 0 || TEMP_FAILURE_RETRY(wait4(child, &reply.wait_status, 0, &usage)) < 0) break;
    }
    ps_close_launch(&served);
    reply.max_rss_kb = usage.ru_maxrss;
    // Stray descendants are the cell's to end, which it does when this process exits.
    reply.last |= waitpid(-1, NULL, WNOHANG) >= 0;
  }
  _exit(0);
}

// Returns only in a copy. Inlined, its large frame would take from the program's stack.
__attribute__((noinline)) static void become_server(void) {
  char maps[kPsMostMapsBytes];
  const long file = ps_open_directly("/proc/self/maps", O_RDONLY);
  const int has_maps = ps_read_mappings(file, maps) > 0;
  syscall(SYS_close, file);
  if (!has_maps || !copies_are_exact(maps) || prctl(PR_SET_CHILD_SUBREAPER, 1) != 0) _exit(0);
  if (ps_serve_in_place(answer_requests)) return;
  pass_code_on(maps);
  answer_requests(NULL);
}

static int serve(int argc, char** argv, char** envp) {
  (void)argc, (void)argv, (void)envp;
  const int saved_errno = errno;
  become_server();
  close(server_fd);
  ps_become_launched(&launch);
  errno = saved_errno;
  return real_main((int)launch.request.argument_count, launch.arguments, environ);
}

__attribute__((visibility("default"))) int __libc_start_main(Main main, int argc, char** argv,
                                                             void* init, void* fini,
                                                             void* rtld_fini, void* stack_end) {
  // The program and its children must see the environment of a fresh start.
  const char* others = strchr(getenv("LD_PRELOAD"), ':');
  others ? setenv("LD_PRELOAD", others + 1, 1) : unsetenv("LD_PRELOAD");
  server_fd = fcntl(kPsSocketFd, F_DUPFD_CLOEXEC, kSpareFd);
  close(kPsSocketFd);
  real_main = main;
  const StartMain start = (StartMain)dlsym(RTLD_NEXT, "__libc_start_main");
  return start(serve, argc, argv, init, fini, rtld_fini, stack_end);
}
