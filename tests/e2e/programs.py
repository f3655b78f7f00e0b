"""Random programs and patches for them, in the C that is also C++, without undefined behaviour."""

import re

PRELUDE = """#include <stdio.h>
#include <stdlib.h>
#define BUMP(x) ((x) += 3)
#define UNLESS(c) do { if (!(c)) return r; } while (0)
#define BOTH(x, y) x++; y--
#define NOTHING(x)
struct box { unsigned low : 3, word, cells[4]; };
unsigned g = 1, h = 2, trace = 0, fuel = 300;
struct box b = {1, 2, {3, 4, 5, 6}};
unsigned mix(unsigned x) { unsigned t = x; t ^= t >> 3; return t * 5 + h; }
void note(unsigned x) { trace = trace * 31 + x; }
int tick(void) { if (!fuel--) exit(9); return 1; }
"""
MAIN = """int main(void) {
  unsigned n = 0, m = 0;
  if (scanf("%u", &n) != 1) return 1;
  m = f2(n, &m) + 0;
  printf("%u\\n", (m + g * 3 + h * 5 + trace + b.low + b.word + b.cells[n & 3]) % 5);
  return 0;
}
"""
PLACES = ["r", "x", "y", "g", "h", "*p", "b.word", "b.low", "b.cells[x & 3]", "b.cells[1]"]


class Generator:
    def __init__(self, rng):
        self.rng = rng
        self.function = 0

    def pick(self, *makers):
        return self.rng.choice(makers)()

    def place(self):
        return self.rng.choice(PLACES)

    def value(self, depth=0):
        if depth > 1 or self.rng.random() < 0.5:
            return self.pick(lambda: f"(0u + {self.place()})", lambda: self.rng.choice(PLACES[:5]),
                             lambda: f"{self.rng.randrange(5)}u")
        left, right = self.value(depth + 1), self.value(depth + 1)
        return self.pick(lambda: f"{left} {self.rng.choice('+-*^&|')} {right}",
                         lambda: f"mix({left})", lambda: f"({left} < {right} ? {left} : {right})")

    def condition(self):
        test = f"({self.value()}) % 4 {self.rng.choice(['<', '==', '!=', '>='])} ({self.value(2)})"
        return self.pick(lambda: test, lambda: test, lambda: f"{test} && ++y % 2",
                         lambda: f"!({test}) || x > 2", lambda: f"{test} && tick()")

    def simple(self, in_loop):
        jumps = ["return r;", f"return {self.value()};", "goto out;"]
        jumps += ["break;", "continue;"] * 2 if in_loop else []
        call = f"{{ unsigned t = f{self.function - 1}({self.value()}, &y); r += t; }}"
        assign = f"{self.place()} {self.rng.choice(['=', '+=', '^=', '*='])} {self.value()};"
        return self.rng.choice([
            assign, assign, assign, f"++{self.place()};", f"note({self.value()});",
            f"BUMP({self.place()});", f"UNLESS({self.condition()});", "BOTH(g, y);",
            "NOTHING(x);", f"if ({self.condition()}) {self.rng.choice(jumps)}",
            call if self.function > 0 else assign])

    def block(self, depth, in_loop):
        lines = ["{"]
        # It hides a global, but no local, and is used, so that the program passes -Werror.
        if depth < 2 and self.rng.random() < 0.3:
            lines += [f"unsigned {'gh'[depth]} = r + {self.rng.randrange(9)};",
                      f"y += {'gh'[depth]};"]
        for _ in range(self.rng.randint(1, 3)):
            lines += self.statement(depth + 1, in_loop)
        return lines + ["}"]

    def body(self, depth, in_loop):
        return self.block(depth, in_loop) if self.rng.random() < 0.6 else [self.simple(in_loop)]

    def statement(self, depth, in_loop):
        if depth > 2 or self.rng.random() < 0.5:
            return [self.simple(in_loop)]
        test, i = f"({self.condition()})", "ijk"[depth]
        return self.pick(
            lambda: [f"if {test}", *self.body(depth, in_loop)],
            lambda: [f"if {test}", *self.block(depth, in_loop), "else", *self.body(depth, in_loop)],
            lambda: [f"for (unsigned {i} = 0; {i} < 3 && tick(); {i}++)", *self.body(depth, True)],
            lambda: ["do", *self.block(depth, True), "while (tick() && fuel % 3);"],
            lambda: ["switch (x % 3) {", "case 0:", self.simple(in_loop), "case 1:",
                     *self.block(depth, in_loop), "break;", "default:", self.simple(in_loop), "}"])

    def program(self):
        """The text, and each line that may be patched as (function, start, end)."""
        text, spans = PRELUDE, []
        for self.function in range(3):
            text += f"unsigned f{self.function}(unsigned x, unsigned *p) {{\n"
            text += "unsigned r = x, y = 1;\nif (x == 99) goto out;\n"
            lines = ["note(x);"]
            if self.function > 0:
                lines = [f"{{ unsigned t = f{self.function - 1}(x + 1, &y); r += t; }}"]
            for _ in range(4):
                lines += self.statement(0, False)
            for line in lines:
                spans.append((self.function, len(text), len(text) + len(line)))
                text += line + "\n"
            # After a deleted statement, an `else` would take the return, and the end be undefined.
            text += ";\nout:\nreturn r + y;\n}\n"
        return text + MAIN, spans

    def patch(self, function, line):
        """Many of these do not compile, or move the statements around them."""
        self.function = function
        other, joint = self.simple(True), self.rng.choice(["&&", "||"])
        if line.startswith("if (") and not line.endswith(";") and self.rng.random() < 0.7:
            return self.pick(lambda: f"if ({self.condition()})",
                             lambda: f"if (({line[4:-1]}) {joint} ({self.condition()}))",
                             lambda: f"if (({self.condition()}) {joint} {line[4:-1]})")
        if line.startswith(("unsigned", "case", "default", "switch", "for", "do", "while")):
            return self.pick(lambda: re.sub(r"(?<!% )\d", str(self.rng.randrange(4)), line),
                             lambda: f"{other} {line}", lambda: line.replace("unsigned ", "", 1))
        return self.rng.choice([
            other, other, f"{other} {line}", f"{line} {other}", "", f"{{ {line} }}", f" {line} ",
            f"if ({self.condition()}) {line}", f"if ({self.condition()}) {{ {line} }} else {other}",
            f"else {line}", f"}} {{ {line}", f"{{ unsigned h = x; {line} }}",
            f"{{ unsigned t = {self.value()}; t++; {self.place()} = t; }}",
            re.sub(r"\b[xyr]\b", lambda _: self.rng.choice("xyrgz"), line, count=1)])
