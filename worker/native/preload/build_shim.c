// Preloaded into every process of a build. It sees compilers however the build names them.
//
// PATCHSIEVE_BUILD_LOG: each process appends a record, as fields that end in NUL. A field's first
// character is its kind: X the executable, which starts a record; G "gcc", "clang" or "linker";
// D the folder; A an argument; R the text of the response file just named; E a
// variable that steers compilers.
//
// PATCHSIEVE_RUNTIME: a schema is being built. Compilers get -w, since the probe has judged the
// warnings, and linkers get this archive.
//
// PATCHSIEVE_NO_OPTIMIZER: compilers get -O0, with the macros of an optimized build.
//
// PATCHSIEVE_HUGE_PAGES: names a library that makes GCC's own programs faster.
//
// PATCHSIEVE_QUICK: tools get flags that make them faster.
//
// PATCHSIEVE_COMPILE: compilations go through this program. The record leaves its calls out.
//
// PATCHSIEVE_NO_DEBUG, PATCHSIEVE_NO_LTO: see BuildSavings.
#include "worker/native/preload/build_shim.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sandbox/launch/launch.h"

enum Tool { kOther, kGcc, kClang, kLinker };

// Each getenv would go into the access log, at a cost to every process.
static const char* setting(const char* name) {
  const size_t length = strlen(name);
  for (char** entry = environ; entry && *entry; ++entry) {
    if (strncmp(*entry, name, length) == 0 && (*entry)[length] == '=') return *entry + length + 1;
  }
  return NULL;
}

// Whether one of the name's parts is the tool, as in x86_64-linux-gnu-gcc-12, and no word follows
// it, as one does in gcc-ar-12. Nor is cc1 a version of cc.
static int is_named(const char* name, const char* tool) {
  const size_t length = strlen(tool);
  for (const char* part = name; part; part = strchr(part, '-') ? strchr(part, '-') + 1 : NULL) {
    if (strncmp(part, tool, length) != 0) continue;
    const char* rest = part + length;
    const size_t version = *rest == '-' ? strspn(rest, "-.0123456789") : 0;
    if (!rest[version] || !strcmp(rest + version, "posix")) return 1;
  }
  return 0;
}

static enum Tool tool_of(const char* executable) {
  static const struct {
    const char* name;
    enum Tool tool;
  } known[] = {{"gcc", kGcc},       {"g++", kGcc},        {"cc", kGcc},          {"c++", kGcc},
               {"clang", kClang},   {"clang++", kClang},  {"collect2", kLinker}, {"ld", kLinker},
               {"ld.bfd", kLinker}, {"ld.gold", kLinker}, {"ld.lld", kLinker},   {"lld", kLinker},
               {"mold", kLinker}};
  for (size_t n = 0; n < sizeof known / sizeof *known; ++n) {
    if (is_named(strrchr(executable, '/') + 1, known[n].name)) return known[n].tool;
  }
  return kOther;
}

static void add_field(FILE* record, char kind, const char* text) {
  fprintf(record, "%c%s%c", kind, text, 0);
}

// Builds delete their response files, so the text is kept now.
static void add_response_file(FILE* record, const char* path) {
  FILE* file = fopen(path, "re");
  if (!file) return;
  fputc('R', record);
  for (int c; (c = fgetc(file)) != EOF;) fputc(c ? c : ' ', record);
  fputc(0, record);
  fclose(file);
}

static void add_call(FILE* record, enum Tool tool, char** argv, char** envp) {
  char folder[PATH_MAX];
  add_field(record, 'G', tool == kGcc ? "gcc" : tool == kClang ? "clang" : "linker");
  add_field(record, 'D', getcwd(folder, sizeof folder) ? folder : "");
  for (; *argv; ++argv) {
    add_field(record, 'A', *argv);
    if (**argv == '@') add_response_file(record, *argv + 1);
  }
  static const char* const steering[] = {"PATH=",
                                         "CPATH=",
                                         "C_INCLUDE_PATH=",
                                         "CPLUS_INCLUDE_PATH=",
                                         "GCC_EXEC_PREFIX=",
                                         "COMPILER_PATH=",
                                         "LD_LIBRARY_PATH=",
                                         "CCC_OVERRIDE_OPTIONS="};
  for (; *envp; ++envp) {
    for (size_t n = 0; n < sizeof steering / sizeof *steering; ++n) {
      if (strncmp(*envp, steering[n], strlen(steering[n])) == 0) add_field(record, 'E', *envp);
    }
  }
}

static const char* called_path(void) {
  return (const char*)getauxval(AT_EXECFN);  // NOLINT(performance-no-int-to-ptr)
}

static void log_process(const char* log, const char* executable, enum Tool tool, char** argv,
                        char** envp) {
  char* bytes = NULL;
  size_t size = 0;
  FILE* record = open_memstream(&bytes, &size);
  if (!record) return;
  add_field(record, 'X', executable);
  if (tool != kOther) add_call(record, tool, argv, envp);
  // For a script, such as a compiler's wrapper, the executable is only its interpreter.
  const char* called = called_path();
  if (called && called[0] == '/') add_field(record, 'X', called);
  fclose(record);
  // One write, so that the records of a parallel build do not mix.
  const int fd =
      (int)syscall(SYS_openat, (long)AT_FDCWD, log,
                   (long)(O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC), 0600L, PS_UNLOGGED);
  if (fd >= 0) {
    if (write(fd, bytes, size) < 0) perror(log);
    close(fd);
  }
  free(bytes);
}

static int index_of(char** argv, const char* word) {
  for (int n = 1; argv[n]; ++n) {
    if (strcmp(argv[n], word) == 0) return n;
  }
  return 0;
}

// Puts those of the words that the call lacks before argv[at]. Returns only where it lacks none.
static void restart_with(const char* executable, int argc, char** argv, char** envp, int at,
                         const char* const* words, int count) {
  char** longer = (char**)calloc(argc + count + 1, sizeof *longer);
  if (!longer) return;
  int added = 0;
  for (int n = 0; n < count; ++n) {
    if (!index_of(argv, words[n])) longer[at + added++] = (char*)words[n];
  }
  for (int n = 0; n < argc; ++n) longer[n < at ? n : n + added] = argv[n];
  if (added > 0) execve(executable, longer, envp);
  free((void*)longer);
}

static int has_prefixed(char** argv, const char* prefix) {
  for (int n = 1; argv[n]; ++n) {
    if (strncmp(argv[n], prefix, strlen(prefix)) == 0) return 1;
  }
  return 0;
}

static void give_children_huge_pages(void) {
  const char* library = setting("PATCHSIEVE_HUGE_PAGES");
  const char* others = getenv("LD_PRELOAD");
  char* all = NULL;
  if (!library || !others || strstr(others, library) ||
      asprintf(&all, "%s:%s", others, library) < 0)
    return;
  setenv("LD_PRELOAD", all, 1);
  setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1", 0);
  free(all);
}

// Debian's ar and ranlib load each installed version of LLVM, in case an object is bitcode.
static int is_gnu_archiver(const char* executable) {
  const char* name = strrchr(executable, '/');
  return strstr(name, "-linux-gnu-ar") || strstr(name, "-linux-gnu-ranlib");
}

// A build that fails for any warning in a compiler's output must not pass by -w. This line makes it
// fail, and so each patch gets a build of its own. Trial compilations write no file of note.
static void warn_in_place_of_compiler(char** argv) {
  if ((index_of(argv, "-c") || index_of(argv, "-o")) && !index_of(argv, "/dev/null") &&
      !index_of(argv, "-E") && !has_prefixed(argv, "conftest"))
    fputs("patchsieve.c:1:1: warning: warnings are off in this build [-Wpatchsieve]\n", stderr);
}

static void adapt(const char* executable, enum Tool tool, int argc, char** argv, char** envp) {
  const char* runtime = setting("PATCHSIEVE_RUNTIME");
  if (tool == kLinker) {
    const int libc = index_of(argv, "-lc");
    // The runtime can do without libc. A partial link leaves it to the final one.
    const int is_final =
        index_of(argv, "-o") && !index_of(argv, "-r") && !index_of(argv, "--relocatable");
    if ((libc || is_final) && runtime)
      restart_with(executable, argc, argv, envp, libc ? libc : argc, &runtime, 1);
  } else if (tool != kOther && argc > 1 && strncmp(argv[1], "-cc1", 4) != 0) {
    // Few write -O0 like this, so the call lacks the word and gets it last.
    static const char* const unoptimized[] = {"-O00", "-D__OPTIMIZE__", "-U__NO_INLINE__"};
    if (setting("PATCHSIEVE_NO_OPTIMIZER"))
      restart_with(executable, argc, argv, envp, argc, unoptimized, 3);
    const char* words[] = {PS_QUIET_FLAGS, NULL, NULL};
    int count = runtime ? sizeof words / sizeof *words - 2 : 0;
    // Debug information does not change the code, and takes a third of the time.
    if (setting("PATCHSIEVE_NO_DEBUG") && index_of(argv, "-g") && !index_of(argv, "-gsplit-dwarf"))
      words[count++] = PS_NO_DEBUG_FLAG;
    if (tool == kGcc && index_of(argv, "-c") && !has_prefixed(argv, "-save-temps"))
      words[count++] = PS_PIPE_FLAG;
    restart_with(executable, argc, argv, envp, argc, words, count);
    if (runtime) warn_in_place_of_compiler(argv);
  } else if (is_gnu_archiver(executable) && setting("PATCHSIEVE_NO_LTO") && argc > 1 &&
             !has_prefixed(argv, "--plugin") && !has_prefixed(argv, "-M")) {
    const char* const none = "--plugin=/dev/null";
    restart_with(executable, argc, argv, envp, argc, &none, 1);
  }
}

static int makes_object(enum Tool tool, char** argv) {
  return (tool == kGcc || tool == kClang) && index_of(argv, "-c") && !index_of(argv, "-cc1") &&
         !has_prefixed(argv, "conftest");
}

// Returns only where the stand-in does not start.
static void restart_in(const char* stand_in, const char* executable, int argc, char** argv,
                       char** envp) {
  const char** arguments = (const char**)calloc(argc + 3, sizeof *arguments);
  if (!arguments) return;
  arguments[0] = stand_in;
  arguments[1] = executable;
  for (int n = 0; n < argc; ++n) arguments[n + 2] = argv[n];
  execve(stand_in, (char**)arguments, envp);
  free((void*)arguments);
}

__attribute__((constructor)) static void on_start(int argc, char** argv, char** envp) {
  const char* log = setting("PATCHSIEVE_BUILD_LOG");
  char executable[PATH_MAX] = {0};
  if (readlink("/proc/self/exe", executable, sizeof executable - 1) <= 0) return;
  const enum Tool tool = tool_of(executable);
  const int is_nested = setting(PS_COMPILATION_VARIABLE) != NULL;
  const char* stand_in = setting("PATCHSIEVE_COMPILE");
  if (setting("PATCHSIEVE_QUICK")) adapt(executable, tool, argc, argv, envp);
  if (log) log_process(log, executable, is_nested ? kOther : tool, argv, envp);
  if (stand_in && !is_nested && makes_object(tool, argv))
    restart_in(stand_in, executable, argc, argv, envp);
  if (tool == kGcc) give_children_huge_pages();
}
