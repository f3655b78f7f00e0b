"""Whatever one copy of a fork server does, the next starts as a fresh process would."""

import platform

import pytest
from harness import config

# `is_fresh` runs before each patch, and so sees what the copy before it left behind.
PROGRAM = """\
#define _GNU_SOURCE
#include <linux/kcmp.h>
#include <locale.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>
#define PAGE __attribute__((aligned(4096)))
#define FIXED ((void *)0x10000000)
int data = 7, *early;
char zeros[SIZE] PAGE, signal_stack[1 << 16];
__thread int local = 7;
const char constant[4096] PAGE = "c";
const char *const relocated[512] PAGE = {constant};
char *heap_end;
__attribute__((constructor)) void start(void) {
  *(early = malloc(sizeof *early)) = 7;
  heap_end = sbrk(0);
  sigaltstack(&(stack_t){signal_stack, 0, sizeof signal_stack}, 0);
}
int is_fresh(void) {
  stack_t stack;
  sigset_t blocked;
  clockid_t own;
  unsigned char resident;
  sigaltstack(0, &stack);
  sigprocmask(0, 0, &blocked);
  pthread_getcpuclockid(pthread_self(), &own);
  return data == 7 && local == 7 && *early == 7 && !zeros[SIZE - 1] &&
         *(volatile char *)constant == 'c' && *(char *volatile *)relocated == constant &&
         syscall(SYS_brk, 0) == (long)heap_end && mincore(FIXED, 1, &resident) < 0 &&
         !getenv("LEFT") && !strcmp(setlocale(LC_ALL, 0), "C") && dup(0) == 3 &&
         stack.ss_sp == signal_stack && !sigismember(&blocked, SIGINT) &&
         ~own >> 3 == getpid() && prctl(PR_GET_DUMPABLE) == 1;
}
int shares_memory(void) { return syscall(SYS_kcmp, getpid(), getppid(), KCMP_VM, 0, 0) == 0; }
void poke(const void *page) {
  mprotect((void *)page, 4096, PROT_READ | PROT_WRITE);
  *(char *)page ^= 1;
  mprotect((void *)page, 4096, PROT_READ);
}
void *spin(void *unused) { for (;;) data++; }
void *finish(void *unused) { usleep(5000); data++; exit(0); }
int dive(int depth) { volatile char frame[999] = {0}; return depth ? dive(depth - 1) + *frame : 0; }
int main(void) {
  pthread_t thread;
  int r = 0;
  if (!is_fresh()) return 9;
  r = 1;
  return r != 2;
}
"""
MESSES = {
    "data = local = *early = zeros[SIZE - 1] = 1;": "s",
    'setenv("LEFT", "", 1); setlocale(LC_ALL, "C.UTF-8");': "s",
    "for (int n = 0; n < 99; n++) memset(malloc(n << 12), 1, n << 12);": "s",
    "mmap(FIXED, 1, 3, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);": "s",
    "munmap(zeros, SIZE); _exit(0);": "s",
    "mprotect(zeros, SIZE, PROT_NONE); _exit(0);": "s",
    "poke(constant);": "s",
    "poke(relocated);": "s",
    "prctl(PR_SET_DUMPABLE, 0);": "s",
    "pthread_create(&thread, 0, spin, 0);": "s",
    "pthread_create(&thread, 0, finish, 0); pthread_exit(0);": "s",
    "if (fork() == 0) _exit(data = 1); wait(0);": "s",
    'data = 1; execl("/bin/true", "true", NULL);': "s",
    "dive(3000);": "s",
    "dive(-1);": "F",
    "memset(&data, 1, 1L << 40);": "F",
    "memset(&r, 1, 1L << 40);": "F",
    "memset(&local, 1, 1L << 40);": "F",
    "data = 1; abort();": "F",
}


def judge(lab, patches, size):
    lab.write({"main.c": PROGRAM,
               "patchsieve.toml": config(f"gcc -w -pthread -DSIZE={size} -o prog main.c", base=20)})
    lab.add_set("«r = 1;»", patches)
    return lab.run("-j", 1, "--no-dedup")


@pytest.mark.parametrize("size", [4096, 8 << 20], ids=["rewound", "forked"])
def test_a_copy_leaves_nothing_to_the_next(lab, size):
    patches = [patch for n, mess in enumerate(MESSES) for patch in (f"{mess} r = 2;",
                                                                    f"r = 2 + 0 * {n};")]
    result = judge(lab, patches, size)
    assert result.letters == "".join(letter + "s" for letter in MESSES.values())
    assert result.summary["forked_runs"] == len(patches)


@pytest.mark.skipif([int(n) for n in platform.release().split(".")[:2]] < [5, 16],
                    reason="an older kernel ends the server with a crashing copy")
@pytest.mark.parametrize("size, letters", [(4096, "sFs"), (8 << 20, "FsF")])
def test_only_a_small_program_runs_in_its_servers_memory(lab, size, letters):
    patches = ["r = 1 + shares_memory();", "r = 2 - shares_memory();", "r = 2 * shares_memory();"]
    assert judge(lab, patches, size).letters == letters


@pytest.mark.parametrize("size", [4096, 8 << 20], ids=["rewound", "forked"])
def test_a_copy_finds_on_its_stack_what_a_fresh_process_does(lab, size):
    lab.env["LD_BIND_NOW"] = "1"  # Or the loader itself would write there.
    lab.write({"patchsieve.toml": config(f"gcc -DSIZE={size} -o prog main.c"), "main.c": """\
char zeros[SIZE];
__attribute__((constructor)) void start(void) {
  volatile char deep[8192];
  for (int n = 0; n < 8192; n++) deep[n] = 90;
}
int main(void) {
  volatile char unset[4096];
  int n = 0;
  while (n < 4096 - 32 && unset[n] == 90) n++;
  return n != 1;
}
"""})
    lab.add_set("n != «1»", ["4096 - 32", "2"])
    result = lab.run("--no-schema")
    assert (result.letters, result.summary["forked_runs"]) == ("sF", 2)
    assert lab.run("--plain", "--no-reuse").letters == "sF"


def test_a_copys_main_lies_as_deep_as_in_a_fresh_process(lab):
    lab.write({"patchsieve.toml": config(), "main.c": """\
int main(int argc, char** argv) {
  char here;
  return 1;
}
"""})
    lab.add_set("return «1»;", ["2 + ((char*)argv - &here) / 8 % 100"])
    forked, fresh = lab.run("--no-schema"), lab.run("--plain", "--no-reuse")
    assert forked.summary["forked_runs"] == 1
    assert forked.patches[0]["message"] == fresh.patches[0]["message"]
