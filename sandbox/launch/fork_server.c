// Preloaded into a test program. It stops before main, once the libraries are loaded and the
// static initializers have run, and starts a copy for each run.
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/single_threaded.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#include "sandbox/launch/launch.h"
#include "sandbox/launch/mappings.h"
#include "sandbox/launch/rewind.h"

enum { kSpareFd = 200, kMostPassedBytes = 4 << 20 };

typedef int (*Main)(int, char**, char**);
typedef int (*StartMain)(Main, int, char**, void*, void*, void*, void*);

static StartMain real_start;
static Main real_main;
static int main_argc;
static char** main_argv;
static int server_fd = -1;
static struct PsLaunch launch;

// Many a program passes only by what its unset arrays hold. So this library works on a stack of its
// own, and leaves by tail calls, which give main the place that it has in a fresh process.
static _Alignas(16) char own_stack[kPsMostMapsBytes + (16 << 10)];
static ucontext_t program, library;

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

// Returns only in a copy.
static void become_server(void) {
  char maps[kPsMostMapsBytes];
  const long file = ps_open_directly("/proc/self/maps", O_RDONLY);
  const int has_maps = ps_read_mappings(file, maps) > 0;
  syscall(SYS_close, file);
  if (!has_maps || !copies_are_exact(maps) || prctl(PR_SET_CHILD_SUBREAPER, 1) != 0) _exit(0);
  if (ps_serve_in_place(answer_requests)) return;
  pass_code_on(maps);
  answer_requests(NULL);
}

// The first arguments lie where libc and the kernel know them.
static int is_launched_with(int argc, char** argv) {
  int same = (int)launch.request.argument_count == argc;
  for (int n = 0; same && n < argc; ++n) same = strcmp(argv[n], launch.arguments[n]) == 0;
  return same;
}

static void become_copy(void) {
  const int saved_errno = errno;
  become_server();
  close(server_fd);
  ps_become_launched(&launch);
  if (!is_launched_with(main_argc, main_argv)) main_argv = launch.arguments;
  errno = saved_errno;
}

static int serve(int argc, char** argv, char** envp) {
  (void)envp;
  main_argc = argc;
  main_argv = argv;
  swapcontext(&program, &library);
  return real_main((int)launch.request.argument_count, main_argv, environ);
}

// A test may define any of libc's functions anew, and would then see this library's calls.
static int calls_only_libc(const void* in_libc) {
  Dl_info libc, found;
  struct link_map *self = NULL, *libc_map = NULL;
  if (!dladdr1(in_libc, &libc, (void**)&libc_map, RTLD_DL_LINKMAP) ||
      !strstr(libc.dli_fname, "/libc.so") ||
      !dladdr1((const void*)serve, &found, (void**)&self, RTLD_DL_LINKMAP))
    return 0;
  // Its dynamic section lies after its code. dladdr would search its symbols for each call.
  const char* libc_end = (const char*)libc_map->l_ld;
  const ElfW(Rela)* calls = NULL;
  size_t size = 0;
  for (const ElfW(Dyn)* entry = self->l_ld; entry->d_tag != DT_NULL; ++entry) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    if (entry->d_tag == DT_JMPREL) calls = (const ElfW(Rela)*)entry->d_un.d_ptr;
    if (entry->d_tag == DT_PLTRELSZ) size = entry->d_un.d_val;
  }
  // This library's mprotect would hide another.
  int only_libc =
      calls && dladdr(dlsym(RTLD_NEXT, "mprotect"), &found) && found.dli_fbase == libc.dli_fbase;
  for (size_t n = 0; only_libc && n < size / sizeof *calls; ++n) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    void* target = *(void**)(self->l_addr + calls[n].r_offset);
    only_libc = (char*)libc.dli_fbase < (char*)target && (char*)target < libc_end;
  }
  return only_libc;
}

// The program and its children must see the environment of a fresh start. setenv would use the
// heap.
static void leave_preload_list(void) {
  char* list = getenv("LD_PRELOAD");
  const char* others = strchr(list, ':');
  if (others) {
    memmove(list, others + 1, strlen(others + 1) + 1);
  } else {
    unsetenv("LD_PRELOAD");
  }
}

static void run_library(void) {
  real_start = (StartMain)dlsym(RTLD_NEXT, "__libc_start_main");
  if (!calls_only_libc((const void*)real_start)) syscall(SYS_exit_group, 1L);
  leave_preload_list();
  server_fd = fcntl(kPsSocketFd, F_DUPFD_CLOEXEC, kSpareFd);
  close(kPsSocketFd);
  swapcontext(&library, &program);  // Until the initializers have run.
  become_copy();
}

// A function that calls getcontext makes no tail call.
__attribute__((noinline)) static void enter_library(void) {
  getcontext(&library);
  library.uc_stack = (stack_t){.ss_sp = own_stack, .ss_size = sizeof own_stack};
  library.uc_link = &program;
  makecontext(&library, run_library, 0);
  swapcontext(&program, &library);
}

__attribute__((visibility("default"))) int __libc_start_main(Main main, int argc, char** argv,
                                                             void* init, void* fini,
                                                             void* rtld_fini, void* stack_end) {
  enter_library();
  real_main = main;
  return real_start(serve, argc, argv, init, fini, rtld_fini, stack_end);
}
