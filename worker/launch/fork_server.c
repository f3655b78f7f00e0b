// Preloaded into a test program. It stops before main, once the libraries are loaded and the
// static initializers have run, and forks a copy for each run.
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/single_threaded.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "worker/launch/launch.h"

enum { kSpareFd = 200, kMostPassedBytes = 4 << 20 };

typedef int (*Main)(int, char**, char**);
typedef int (*StartMain)(Main, int, char**, void*, void*, void*, void*);

static Main real_main;
static int server_fd = -1;

static int shares_memory(void) {
  FILE* maps = fopen("/proc/self/maps", "re");
  if (!maps) return 1;
  char line[1024];
  int found = 0;
  while (fgets(line, sizeof line, maps))
    found |= strstr(line, " rw-s ") && !strstr(line, "/control");
  fclose(maps);
  return found;
}

// Whatever the initializers left that copies would share, or would not inherit.
static int copies_are_exact(void) {
  for (int fd = 3; fd < server_fd; ++fd) {
    if (fcntl(fd, F_GETFD) != -1) return 0;
  }
  for (int which = ITIMER_REAL; which <= ITIMER_PROF; ++which) {
    struct itimerval timer;
    if (getitimer(which, &timer) != 0 || timerisset(&timer.it_value)) return 0;
  }
  return __libc_single_threaded && waitpid(-1, NULL, WNOHANG) < 0 && !shares_memory();
}

// Linux leaves a file's mappings out of a fork, so each copy would fault its code in again. It does
// pass on a mapping that has a private page, and writing a byte back makes one.
static void pass_code_on(void) {
  FILE* maps = fopen("/proc/self/maps", "re");
  if (!maps) return;
  // Called directly, since a test may define its own open and count the calls.
  const long memory = syscall(SYS_openat, (long)AT_FDCWD, "/proc/self/mem", O_RDWR | O_CLOEXEC);
  char line[1024];
  while (fgets(line, sizeof line, maps)) {
    char* rest = NULL;
    const unsigned long begin = strtoul(line, &rest, 16),
                        size = strtoul(rest + 1, &rest, 16) - begin;
    const int is_code = !strncmp(rest, " r-xp ", 6) || !strncmp(rest, " r--p ", 6);
    char byte;
    if (is_code && strchr(rest, '/') && size <= kMostPassedBytes &&
        syscall(SYS_pread64, memory, &byte, 1L, begin) == 1 &&
        syscall(SYS_pwrite64, memory, &byte, 1L, begin) == 1) {
      syscall(SYS_madvise, begin, size, (long)MADV_POPULATE_READ);
    }
  }
  syscall(SYS_close, memory);
  fclose(maps);
}

static int serve(int argc, char** argv, char** envp) {
  (void)argc, (void)argv, (void)envp;
  const int saved_errno = errno;
  struct PsReply reply = {.version = kPsLaunchVersion};
  reply.last = !copies_are_exact() || prctl(PR_SET_CHILD_SUBREAPER, 1) != 0;
  if (!reply.last) pass_code_on();
  struct PsLaunch launch;
  while (ps_send(server_fd, &reply, sizeof reply, NULL, 0) == 0 && !reply.last &&
         ps_await_launch(server_fd, &launch)) {
    // Unlike fork, _Fork runs none of the program's handlers.
    const pid_t child = _Fork();
    if (child == 0) {
      close(server_fd);
      ps_become_launched(&launch);
      errno = saved_errno;
      return real_main((int)launch.request.argument_count, launch.arguments, environ);
    }
    ps_close_launch(&launch);
    struct rusage usage = {0};
    if (child < 0 || TEMP_FAILURE_RETRY(wait4(child, &reply.wait_status, 0, &usage)) < 0) break;
    reply.max_rss_kb = usage.ru_maxrss;
    // Stray descendants are the cell's to end, which it does when this process exits.
    reply.last = waitpid(-1, NULL, WNOHANG) >= 0;
  }
  _exit(0);
}

int __libc_start_main(Main main, int argc, char** argv, void* init, void* fini, void* rtld_fini,
                      void* stack_end) {
  // The program and its children must see the environment of a fresh start.
  const char* others = strchr(getenv("LD_PRELOAD"), ':');
  others ? setenv("LD_PRELOAD", others + 1, 1) : unsetenv("LD_PRELOAD");
  personality(personality(kPsAskPersonality) & ~ADDR_NO_RANDOMIZE);
  server_fd = fcntl(kPsSocketFd, F_DUPFD_CLOEXEC, kSpareFd);
  close(kPsSocketFd);
  real_main = main;
  const StartMain start = (StartMain)dlsym(RTLD_NEXT, "__libc_start_main");
  return start(serve, argc, argv, init, fini, rtld_fini, stack_end);
}
