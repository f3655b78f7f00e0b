"""Random projects and patches for them, without undefined behaviour.

A project has a program, an archive, a plug-in and a header. One statement of it is a bug that makes
a test fail. The statements come from programs.py.
"""

import re

from programs import Generator

HEADER = """\
#define BUMP(x) ((x) += 3)
#define UNLESS(c) do { if (!(c)) return r; } while (0)
#define BOTH(x, y) x++; y--
#define NOTHING(x)
#define LENGTH(x) ((unsigned)sizeof #x)
#define POINT do { static const int at __attribute__((section("points"), used)) = 1; } while (0)
#if __GNUC__ >= 5
#define STEP 2u
#else
#define STEP 1u
#endif
struct box { unsigned low : 3, word, cells[4]; };
extern unsigned g, h, trace, fuel;
extern struct box b;
#ifdef __cplusplus
template <unsigned N> struct Kind { static unsigned id; };
template <unsigned N> unsigned Kind<N>::id = ++h;
extern "C" {
#endif
unsigned mix(unsigned x), sensor(unsigned x), absent(unsigned x), seed(unsigned x, unsigned *p);
unsigned f0(unsigned x, unsigned *p), f1(unsigned x, unsigned *p), f2(unsigned x, unsigned *p);
unsigned bonus(unsigned x), tune(unsigned x);
void note(unsigned x);
int tick(void);
#ifdef __cplusplus
}
#endif
#ifdef FRIENDS /* A probe copies a friend in place, as it does a method. */
struct Keeper {
  friend unsigned f0(unsigned, unsigned *), f1(unsigned, unsigned *), f2(unsigned, unsigned *);
};
#endif
"""
MAIN = """\
#include <dlfcn.h>
#include <stdio.h>
unsigned f1(unsigned, unsigned *), seed(unsigned, unsigned *);
struct box { unsigned low : 3, word, cells[4]; } b = {1, 2, {3, 4, 5, 6}};
unsigned g = 1, h = 2, trace, fuel = 300, margin = 7;
extern const int __start_points[], __stop_points[];
static const int first __attribute__((section("points"), used)) = 0;
void note(unsigned x) { trace = trace * 31 + x; }
int tick(void) { if (!fuel--) __builtin_trap(); return 1; }
unsigned __wrap_sensor(unsigned x) { static unsigned calls; return x + calls++; }
__attribute__((weak)) unsigned tune(unsigned x) { return x; }
int main(void) {
  unsigned n = 0, m = 0;
  void *plug = dlopen("./plug.so", RTLD_NOW);
  if (scanf("%u", &n) != 1 || !plug) return 1;
  n += f1(n, &m);
  m = ((unsigned (*)(unsigned, unsigned *))dlsym(plug, "f2"))(n, &m);
  m += tune(n) + (__stop_points - __start_points);
  printf("%u\\n", (m + g * 3 + h * 7 + trace + b.low + b.word + b.cells[n & 3]) % 3);
  return 0;
}
"""
EXTRA = """\
extern unsigned trace;
__attribute__((constructor(200))) static void enrol(void) { trace += 1; }
unsigned bonus(unsigned x) { return x / 2; }
unsigned sensor(unsigned x) { return x; }
"""
MAKEFILE = """\
all: prog plug.so
prog: main.o core.o libx.a
\tgcc -fuse-ld=gold -rdynamic -Wl,--wrap=sensor -o $@ $^
plug.so: plug.o
\tgcc -shared -nostdlib -o $@ $^
libx.a: lib.o extra.o
\tar --plugin=/dev/null rcs $@ $^
main.o extra.o: %.o: %.c
\tgcc -c $<
core.o lib.o plug.o: %.o: %.c shared.h
\t{compiler} -fPIC -c $<
"""
CXX = "-x c++ -fno-exceptions -fno-threadsafe-statics"
COMPILERS = ["gcc", "gcc -O2", f"g++ {CXX}", "gcc -Wunused -Wmisleading-indentation -Werror",
             "clang", "gcc -O1 -std=c99 -pedantic-errors", "clang -O2", f"g++ -O2 {CXX}",
             "gcc -O2 -Wunused -Wshadow=local -Werror", f"clang++ {CXX}",
             "clang -O1 -Wno-everything -Wunused -Werror=implicit -Werror",
             f"g++ -O2 {CXX} -DFRIENDS -Wunused -Wunused-parameter -Wreturn-type -Werror",
             f"clang++ {CXX} -DFRIENDS -Wno-everything -Wunused -Wreturn-type -Werror"]
START = """\
#include "shared.h"
#ifdef ELSEWHERE
#define BIAS 5u
#else
#define BIAS 1u
#endif
static const unsigned table[] = {3, 1, 4, 1};
static unsigned fold(unsigned x) { return (x ^ x >> 2) + table[x & 3] + BIAS; }
"""
# What a patch adds between functions, and a use of it. @ stands for a name.
ADDITIONS = [("#define @ 3u", "@"), ("#define @(v) ((v) * 2)", "@(y)"), ("enum { @ = 2 };", "@"),
             ("static const unsigned @[] = {0, 5};", "@[x & 1]"), ("static unsigned @;", "@++"),
             ("unsigned @ = 1;", "@"), ("typedef struct { char a, b; } @;", "sizeof(@)"),
             ("#include <limits.h>", "CHAR_BIT - 8"), ("#include <stdint.h>", "(uint8_t)x"),
             ("#include <stdlib.h>", "abs(0)"), ("#ifndef @\n#define @ 0\n#endif", "@"),
             ("static unsigned @ __attribute__((section(\"points\"), used));", "0"),
             ("/* Nothing but a comment. */", "0")]
# Each is made all over a file.
CHANGES = [[("BIAS 1u", "BIAS 2u")], [("BIAS 1u", "BIAS (2u - 1)")], [("#define BIAS 1u", "")],
           [("{3, 1, 4, 1}", "{3, 1, 4, 1, 5}")], [("{3, 1, 4, 1}", "{3, 1, 4, 2}")],
           [("fold(unsigned x)", "fold(unsigned x, int k)")], [("fold", "crease")],
           [("fold(unsigned x)", "fold(unsigned char x)")],
           [("ifdef ELSEWHERE", "if defined ELSEWHERE || defined YONDER")],
           [("5u\n#else", "6u\n#else")],
           [("ifdef ELSEWHERE", "ifndef ELSEWHERE")], [("ifdef ELSEWHERE", "ifdef __OPTIMIZE__")],
           [("(unsigned x,", "(const unsigned x,")],
           [("fold(unsigned x)", "fold(unsigned k, unsigned x)"), ("fold(y)", "fold(0, y)")],
           [("unsigned r = x,", "unsigned r = x + 0,"), ("out:", "out: /* The end. */")]]
HELPER_NAMES = ["gap", "gap", "gap", "span", "span", "word", "margin", "bonus", "tune", "rand"]


class ProjectGenerator(Generator):
    def __init__(self, rng, compiler, is_fragile):
        """In a fragile project the link depends on the patched functions, so few can be woven."""
        super().__init__(rng)
        self.compiler = compiler
        self.is_fragile = is_fragile
        self.spans = []  # Each line that may be patched, as (file, function, start, end).
        self.files = {}

    def simple(self, in_loop):
        if self.rng.random() > 0.12:
            return super().simple(in_loop)
        return self.rng.choice([
            "r += sensor(x);", "r ^= STEP;", "r += twist(x, &y);" if self.function else "r++;",
            "{ static unsigned calls; r += calls++; }", "r += LENGTH(x + y);", "y = fold(y);",
            "r += BIAS;", "r ^= table[y & 3];"
        ]).replace("r += twist(x, &y);", "{ unsigned t = twist(x, &y); r += t; }")

    def define(self, name, header, function, first, count):
        self.function = function
        text = self.files[name] + header + " {\nunsigned r = x, y = 1;\nif (x == 99) goto out;\n"
        for line in first + [line for _ in range(count) for line in self.statement(1, False)]:
            self.spans.append((name, function, len(text), len(text) + len(line)))
            text += line + "\n"
        self.files[name] = text + ";\nout:\nreturn r + y + *p;\n}\n"

    def project(self):
        self.spans = []
        self.files = {"shared.h": HEADER, "core.c": START, "lib.c": START, "plug.c": START,
                      "main.c": MAIN, "extra.c": EXTRA,
                      "Makefile": MAKEFILE.format(compiler=self.compiler)}
        self.files["shared.h"] += "static inline unsigned twist(unsigned x, unsigned *p) {\n"
        begin = len(self.files["shared.h"])
        self.files["shared.h"] += "*p += x & 3;\nreturn x + 1;\n}\n"
        self.header_span = begin, begin + len("*p += x & 3;")
        self.files["core.c"] += "unsigned mix(unsigned x) { return (x ^ x >> 3) * 5 + h; }\n"
        fold = "y = fold(y);"
        registers = ["r += Kind<1>::id;"] if "++" in self.compiler else []
        self.define("core.c", "unsigned f0(unsigned x, unsigned *p)", 0,
                    [fold, "POINT;"] if self.is_fragile else [fold], 2)
        self.define("core.c", "unsigned seed(unsigned x, unsigned *p)", 0, [], 1)
        self.files["core.c"] += ("__attribute__((constructor(300))) static void start(void) {\n"
                                 "unsigned m = 0;\nm = seed(1, &m);\ng += m;\n}\n")
        self.define("lib.c", "unsigned f1(unsigned x, unsigned *p)", 1,
                    [fold, "r += bonus(x);", "{ unsigned t = f0(x + 1, &y); r += t; }",
                     *(registers if self.is_fragile else [])], 2)
        if not self.is_fragile:
            self.files["main.c"] += "unsigned bonus(unsigned), (*held)(unsigned) = bonus;\n"
        self.define("plug.c", "unsigned f2(unsigned x, unsigned *p)", 2, [fold], 2)
        # The linker wraps only the program's calls.
        self.files["plug.c"] = self.files["plug.c"].replace("sensor(x)", "   mix(x)")
        return self.files

    def add_bug(self):
        """Changes one statement of `files`, and returns the file's name and its right text."""
        name, self.function, start, end = self.rng.choice(self.spans)
        right = self.files[name]
        if not re.match(r"[rxyghb*][^{]*;$", right[start:end]):
            return self.add_bug()
        wrong = f"{self.rng.choice('rxy')}++;".ljust(end - start)
        self.files = {**self.files, name: right[:start] + wrong + right[end:]}
        return name, right

    def helper(self, text, start, line):
        """The file with a new function, which the line at `start` now calls."""
        name = self.rng.choice(HELPER_NAMES)
        result = self.rng.choice(["x * 3", "x + g", "x + g++", "x", "sizeof __func__", "fold(x)"])
        definition = f"unsigned {name}(unsigned x) {{ return {result}; }}\n"
        call = self.rng.choice([f"r = {name}(r);", f"r += LENGTH({name}(x)) + {name}(0);",
                                f"y = {name}(y); {line}", f"r = {name}(r, 1);"])
        above = text.rfind("\nunsigned ", 0, text.rfind("\nunsigned r = x", 0, start)) + 1
        return (text[:above] + self.rng.choice(["static ", ""]) + definition + text[above:start]
                + call + text[start + len(line):])

    def addition(self, text, start):
        """The file with a use before `start`, and most often with what it uses."""
        name = self.rng.choice([*HELPER_NAMES, "gap", "span", "y", "BIAS"])
        added, use = self.rng.choice(ADDITIONS)
        if use == "@" and name in ("bonus", "tune"):
            name = "span"  # A function's address differs from run to run.
        added, use = added.replace("@", name), use.replace("@", name)
        above = self.rng.choice([text.index("static unsigned fold")] * 4 + [len(text)])
        text = f"{text[:start]}r += {use}; {text[start:]}"
        above += len(f"r += {use}; ") if above > start else 0
        return text if self.rng.random() < 0.15 else f"{text[:above]}{added}\n{text[above:]}"

    def patch_of(self, span, text):
        """The whole text of the span's file, patched."""
        _, function, start, end = span
        line, draw = text[start:end], self.rng.random()
        if draw < 0.08 and line.endswith(";"):
            return self.helper(text, start, line)
        if draw > 0.9 and line.endswith(";"):
            return self.addition(text, start)
        if draw > 0.88:
            for old, new in self.rng.choice(CHANGES):
                text = text.replace(old, new)
            return text
        if draw > 0.85 and line.endswith(";"):
            guard = f"if (x % 7 == {self.rng.randrange(9)}u) {{ note(r); return y; }}"
            return f"{text[:start]}{guard} {text[start:]}"
        if draw < 0.085:
            added = self.rng.choice(["r += absent(x);", "POINT;", "if (0) r = absent(x);",
                                     "r += Kind<2>::id;", "\n#undef STEP\n#define STEP 0u\n"])
            new = f"{added} {line}"
        elif draw < 0.11:
            new = f"\n#if STEP > 1\n{self.patch(function, line)}\n#else\n{line}\n#endif\n"
        else:
            new = self.patch(function, line)
        return text[:start] + new + text[end:]

    def header_patch(self):
        start, end = self.header_span
        text = self.files["shared.h"]
        return text[:start] + self.rng.choice([
            "", "*p += x % 4;", "x++;", "*p += x & 3; g++;", "*p += q;", "*p ^= STEP;",
            "if (x & 3) *p += x & 3;"]) + text[end:]
