"""Seeded Java classes, and patches to them. Every loop ends, and no result is left open."""

INTS = ["a", "b", "r", "count", "total", "cells[a & 3]", "(int) wide", "link.value"]
HEAD = """import java.util.*;
class A {
  static final int BASE = 3;
  static int total;
  static final class Link { int value; Link next; }
  final int[] cells = {1, 2, 3, 4};
  final List<Integer> seen = new ArrayList<>();
  final StringBuilder log = new StringBuilder();
  Link link = new Link();
  int count;
  static int pure(int x) { return x * 31 % 7; }
  int bump(int x) { return count += x & 3; }
  String state() {
    return total + " " + count + Arrays.toString(cells) + seen + log + link.value
        + (link.next == null ? "" : "+" + link.next.value);
  }
"""
METHODS = 3


class JavaGenerator:
    def __init__(self, rng):
        self.rng = rng

    def value(self, depth=2):
        pick = self.rng.choice
        if depth == 0 or self.rng.random() < 0.3:
            return pick(INTS + ["0", "1", "2", "BASE"])
        left, right = self.value(depth - 1), self.value(depth - 1)
        return pick([f"({left} {pick('+-*&^')} {right})", f"({left} / ({right} | 1))",
                     f"pure({left})", f"Math.max({left}, {right})", f"bump({left})", "seen.size()",
                     f"({self.condition(0)} ? {left} : {right})", f"(int) ({left} * 1.5)",
                     f"(byte) ({left} << 5)", f"Integer.valueOf({left})", "log.length()"])

    def condition(self, depth=1):
        pick = self.rng.choice
        test = f"{self.value(depth)} {pick(['<', '<=', '>', '!=', '=='])} (int) {self.value(depth)}"
        if depth == 0 or self.rng.random() < 0.6:
            return test
        return f"{test} {pick(['&&', '||'])} {self.condition(0)}"

    def statement(self, depth=1):
        pick, value = self.rng.choice, self.value()
        if depth > 0 and self.rng.random() < 0.4:
            inner, other = self.statement(depth - 1), self.statement(depth - 1)
            return pick([
                f"if ({self.condition()}) {{ {inner} }}",
                f"if ({self.condition()}) {{ {inner} }} else {{ {other} }}",
                f"for (int i = 0; i < 3; ++i) {{ {inner} if ({self.condition(0)}) break; }}",
                f"try {{ r += cells[{value}]; {inner} }} catch (RuntimeException e) {{ {other} }}",
                f"try {{ {inner} }} finally {{ {other} }}",
                f"switch ({value} & 3) {{ case 0: {inner} break; case 1: {other} }}",
                f"if ({self.condition()}) return {value};"])
        target = pick(["a", "b", "r", "r", "count", "total", "cells[b & 3]", "wide", "link.value"])
        return pick([f"{target} {pick(['=', '+=', '-=', '^='])} {value};"] * 5 + [
            f"{target}++;", f"seen.add((int) {value});", f"log.append({value});",
            f"{{ Link n = new Link(); n.value = {value}; n.next = link; link = n; }}"])

    def program(self):
        """Its text, and the extent of each statement."""
        text, spans = HEAD, []
        for method in range(METHODS):
            text += f"  int f{method}(int a, int b) {{\n    int r = 0;\n    long wide = b;\n"
            text += "    for (int round = 0; round < 2; ++round) {\n"
            for _ in range(4):
                statement = self.statement()
                spans.append((len(text) + 6, len(text) + 6 + len(statement)))
                text += f"      {statement}\n"
            text += f"    }}\n    return r + {f'f{method - 1}(r, a)' if method else 'b'};\n  }}\n"
        return text + "}\n", spans

    def patch(self, old):
        guard, other = self.condition(), self.statement()
        harmless = self.rng.choice(["round > 5", "pure(a) > 9", "link == null", "cells.length < 4"])
        return self.rng.choice([
            other, "", f"if ({guard}) {{ {old} }}", f"{other} {old}", f"{old} {other}",
            f"if ({harmless}) {{ {other} }} {old}", f"if ({harmless}) return 0; {old}",
            f"if (!({harmless})) {{ {old} }}", f"int spare = {self.value()}; {old}",
            f"if ({guard}) continue; {old}", f"if ({guard}) link = null; {old}",
            f"if ({guard}) throw new IllegalStateException(); {old}", f"{old} r = missing;",
            f"int unset; r += unset; {old}", f"{old} r = wide;",
            f"Runnable later = () -> total += {self.rng.randint(0, 1)}; later.run(); {old}"])
