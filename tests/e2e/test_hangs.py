"""Patches that hang cost less than their limit where that is sure, and only there."""

import platform

import pytest

SPIN = "for (volatile int n = 0; !stop; n = (n + 1) % 7) {}"
PROGRAM = """\
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>
#include <x86intrin.h>
volatile int stop, total;
__attribute__((noinline)) unsigned long next(unsigned long n) { return n + 1; }
void wake(int number) { stop = number; }
int main(void) {
  int r = 0;
  r = 1;
  return r != 2;
}
"""
DRIVER = """\
import subprocess, sys
limit = float(sys.argv[1]) if sys.argv[1:] else None
try:
    sys.exit(subprocess.run("./prog", capture_output=True, timeout=limit).returncode)
except subprocess.TimeoutExpired:
    sys.exit(0)
"""
PROVED = "an endless loop: its state repeats"
needs_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="the proof is for x86-64")


def judge(lab, patches, **settings):
    lab.simple([], **settings).unlink()
    lab.write({"main.c": PROGRAM})
    lab.add_set("«r = 1;»", patches)
    return lab.run()


@needs_x86
@pytest.mark.parametrize("command", ["./prog", "./prog | cat | cat; ./prog", "python3 drive.py"])
def test_a_loop_whose_state_repeats_ends_at_once(lab, command):
    lab.write({"drive.py": DRIVER})
    result = judge(lab, [SPIN, "for (;;) {}"], base=600, tests=f'[[test]]\ncommand = "{command}"')
    assert result.letters == "TT"
    assert [patch["message"] for patch in result.patches] == [PROVED, PROVED]


@needs_x86
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_loop_that_only_counts_ends_at_once(lab, level):
    result = judge(lab, ["for (volatile unsigned long n = 0; !stop; n++) {}",
                         "for (unsigned long n = 0; !stop; n += 3) total = next(n) ^ total;"],
                   base=600, build=f"gcc {level} -o prog main.c")
    assert [patch["message"] for patch in result.patches] == [PROVED, PROVED]


@needs_x86
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_loop_that_its_count_can_end_is_left_to_run(lab, level):
    count = "for (volatile unsigned long n = 1, old = 0, older = 0;; n++)"
    twice = ("int fd = fileno(tmpfile()); ftruncate(fd, 8);"
             "volatile long *a = mmap(0, 8, 3, MAP_SHARED, fd, 0);"
             "volatile long *b = mmap(0, 8, 1, MAP_SHARED, fd, 0);")
    result = judge(lab, [
        f"{count} {{ if (older) break; older = old; old = n >> 27; }} r = 2;",
        f"{count} if (next(n) >> 27) break; r = 2;",
        f"{count} if (((volatile char *)&n)[3] == 8) break; r = 2;",
        f"{count} total = 5 / (2 - (int)(n >> 26));",
        f"{count} total = *(&stop + (n >> 27 << 50));",
        f"{twice} while (!(*b >> 27)) ++*a; r = 2;"], base=60, build=f"gcc {level} -o prog main.c")
    assert result.letters == "sssFFs"


@needs_x86
def test_a_loop_that_something_can_end_is_left_to_run(lab):
    shared = "volatile int *flag = mmap(0, 4, 3, MAP_SHARED | MAP_ANONYMOUS, -1, 0);"
    result = judge(lab, [
        f"signal(SIGALRM, wake); ualarm(400000, 0); {SPIN} r = 2;",
        f"ualarm(400000, 0); {SPIN}",
        f"if (fork() == 0) {{ {SPIN} }} signal(SIGALRM, _exit); ualarm(400000, 0); wait(0);",
        f"{shared} if (fork() == 0) {{ usleep(400000); _exit(*flag = 1); }} while (!*flag); r = 2;",
        "for (time_t end = time(0) + 2; time(0) < end;) {} r = 2;",
        "for (unsigned long start = __rdtsc() >> 30; __rdtsc() >> 30 < start + 2;) {} r = 2;",
        "for (volatile int n = 0; n < 200000000; n++) {} r = 2;",
        "for (volatile double x = 0; x < 1e8; x += 1) {} r = 2;"], base=60)
    assert result.letters == "sFFsssss"


LONG_LAPS = """\
#include <sys/syscall.h>
#include <unistd.h>
#include <csignal>
#include <ctime>
#include <random>
#include <sstream>
volatile int total;
__attribute__((noinline)) int work() {
  int sum = 0;
  for (volatile int n = 0; n < 50000; n = n + 1) sum += n & 1;
  return sum;
}
__attribute__((noinline)) void allocate() {
  for (int n = 0; n < 50; ++n) std::ostringstream() << n << std::string(40, 'x');
}
// Each leaves nothing of what it has read in a register or on the stack.
#define SEALED(name, test) \\
  __attribute__((noinline)) bool name##_inner() { return test; } \\
  __attribute__((noinline)) bool name() { bool found = name##_inner(); wipe(); return found; }
__attribute__((noinline)) void wipe() {
  volatile char bytes[2048];
  for (volatile char& each : bytes) each = 0;
  asm volatile("xor %%eax, %%eax; xor %%ecx, %%ecx; xor %%edx, %%edx; xor %%esi, %%esi;"
               "xor %%edi, %%edi; xor %%r8d, %%r8d; xor %%r9d, %%r9d; xor %%r10d, %%r10d;"
               "xor %%r11d, %%r11d"
               ::: "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11");
}
long seconds(clockid_t clock) { timespec now; clock_gettime(clock, &now); return now.tv_sec; }
std::random_device draw;
long end;
SEALED(by_time, time(0) >= end)
SEALED(by_coarse_clock, seconds(CLOCK_REALTIME_COARSE) >= end)
SEALED(by_cycles, long(__builtin_ia32_rdtsc() >> 30) >= end)
SEALED(by_chance, draw() % 16384 == 0)
SEALED(by_system_call, syscall(SYS_time, 0) >= end)
int main() {
  int r = 0;
  r = 1;
  return r != 2;
}
"""


def judge_long_laps(lab, patches, level, base):
    lab.simple([], base=base, build=f"g++ {level} -x c++ -o prog main.c").unlink()
    lab.write({"main.c": LONG_LAPS})
    lab.add_set("«r = 1;»", patches)
    return lab.run()


@needs_x86
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_loop_with_a_long_lap_ends_at_once(lab, level):
    result = judge_long_laps(lab, ["for (;;) total = work();", "for (;;) allocate();",
                                   "for (;; r = (r + 1) % 5) total = work() + r;"], level, base=20)
    assert [patch["message"] for patch in result.patches] == [PROVED] * 3


@needs_x86
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_long_lap_that_something_can_end_is_left_to_run(lab, level):
    soon = "end = time(0) + 2;"
    loops = [f"{soon} while (!by_time())", f"{soon} while (!by_coarse_clock())",
             f"{soon} while (!by_system_call())",
             "end = (__builtin_ia32_rdtsc() >> 30) + 2; while (!by_cycles())",
             "signal(SIGALRM, [](int) { end = 1; }); alarm(1); while (!*(volatile long*)&end)",
             "for (end = 0; end < 10000; ++*(volatile long*)&end)",
             "while (!by_chance())"]
    result = judge_long_laps(lab, [f"{loop} total = work(); r = 2;" for loop in loops], level,
                             base=90)
    assert result.letters == "s" * len(loops)


@needs_x86
def test_a_loop_is_left_to_a_driver_that_has_a_limit_of_its_own(lab):
    lab.write({"drive.py": DRIVER})
    result = judge(lab, [SPIN, "for (;;) {}"], base=60,
                   tests='[[test]]\ncommand = "python3 drive.py 3"')
    assert result.letters == "ss"


def test_patches_that_hang_alike_share_one_timeout(lab):
    lab.simple([]).unlink()
    # It sleeps: on a loaded machine a busy loop can use up its visits before the first sample.
    lab.write({"main.c": "#include <unistd.h>\nint main(void) {\n  unsigned long n = 0;\n"
                         "  while (n < 3) n += usleep(20000) == 0;\n  return 1;\n}\n"})
    lab.add_set("«n < 3»", [f"n + {k} > 0" for k in range(1, 5)])
    result = lab.run()
    assert (result.letters, set(result.routes)) == ("TTTT", {"tree"})
    assert result.summary["test_runs"] == 1


def test_a_patch_that_seems_to_hang_is_tried_in_another_failing_test_first(lab):
    tests = "".join(f'[[test]]\ncommand = "./prog {word}"\n' for word in "ab")
    lab.simple([], base=4, tests=tests).unlink()
    lab.write({"main.c": "#include <unistd.h>\nint main(int count, char **words) {\n"
                         "  int r = words[count - 1][0];\n  r = 1;\n  return r;\n}\n"})
    lab.add_set("«r = 1;»", ["if (r == 'a') pause();", "if (r == 'b') pause();", "pause();",
                             "r = usleep(900000);"])
    assert lab.run("-j", 1).letters == "FFTs"
    assert sorted(lab.run("-j", 1, "--no-prio", "--no-reuse").letters) == sorted("FTTs")


def test_a_patch_that_hangs_in_most_failing_tests_is_rejected_by_the_other(lab):
    tests = "".join(f'[[test]]\ncommand = "./prog {word}"\n' for word in "abcde")
    lab.simple([], base=16, tests=tests, build="gcc -O2 -o prog main.c").unlink()
    # A run's patience follows the test's own time, which must outweigh a busy machine's delays.
    lab.write({"main.c": "#include <unistd.h>\nint main(int count, char **words) {\n"
                         "  int r = words[count - 1][0] + usleep(30000);\n"
                         "  r = 1;\n  return r;\n}\n"})
    lab.add_set("«r = 1;»", [f"if (r != '{word}') pause();" for word in "abcde"])
    result = lab.run()
    assert result.letters == "FFFFF"
    assert "plain" not in result.routes


@pytest.mark.parametrize("level, route", [("-O2", "plain"), ("-O0", "schema")])
def test_a_patch_that_is_slow_in_each_failing_test_spends_its_limit_where_a_timeout_counts(
        lab, level, route):
    tests = "".join(f'[[test]]\ncommand = "./prog {word}"\n' for word in "abc")
    lab.simple([], base=4, tests=tests, build=f"gcc {level} -o prog main.c").unlink()
    lab.write({"main.c": "#include <unistd.h>\nint main(void) {\n"
                         "  int r;\n  r = 1;\n  return r;\n}\n"})
    lab.add_set("«r = 1;»", ["r = usleep(900000);", "r = 2;"])
    result = lab.run()
    assert (result.letters, result.routes[0]) == ("sF", route)


@pytest.mark.parametrize("level, route", [("-O2", "plain"), ("-O0", "schema")])
def test_a_slow_run_does_not_wait_for_a_timeout_that_would_not_count(lab, level, route):
    result = judge(lab, ["r = 2 + sleep(5);", "r = 3;"], base=12,
                   build=f"gcc {level} -include unistd.h -o prog main.c")
    assert (result.letters, result.routes[0]) == ("sF", route)


@pytest.mark.parametrize("flag, command, route", [
    ("", "./prog", "schema"), ("-fsanitize=undefined", "./prog", "plain"),
    ("", "valgrind -q ./prog", "plain"), ("-include level.h", "./prog", "plain"),
    ("-include option.h", "./prog", "schema")])
def test_a_timeout_is_repeated_where_sites_may_be_dear(lab, flag, command, route):
    lab.write({"level.h": "#pragma GCC optimize 2\n",
               "option.h": '#pragma GCC optimize("no-optimize-sibling-calls")\n'})
    result = judge(lab, ["sleep(99);", "r = 2;"], base=2, tests=f'[[test]]\ncommand = "{command}"',
                   build=f"gcc {flag} -include unistd.h -o prog main.c")
    assert (result.letters, result.routes[0]) == ("Ts", route)
