"""Candidate patches for one line of source, from the templates that repair tools use."""

import random
import re
from typing import NamedTuple

KEYWORDS = set("""auto bool break case char const continue default do double else enum extern false
float for goto if int long namespace nullptr register return short signed size_t sizeof static
static_cast std struct switch true typedef union unsigned void volatile while""".split())
COMPARISONS = ["<", "<=", ">", ">=", "==", "!="]
FAMILIES = [COMPARISONS, ["&&", "||"], ["+", "-", "*", "/"], ["=", "+=", "-="], ["<<", ">>"],
            ["&", "|"]]
OPERAND = re.compile(r"(?<!struct )(?<!enum )(?<![\w.>:'\"\\])[a-z_]\w*\b(?!\s*[(:])"
                     r"(?:(?:->|\.)[a-z_]\w*\b(?!\s*\())*")
CONDITION = re.compile(r"(?:\} )?(?:else )?(?:if|while) \((.*)\)(?: \{)?$")
LOOP_CONDITION = re.compile(r"for \([^;]*; ([^;]+);[^;]*\)(?: \{)?$")
NEARBY_LINES = 25


class Place(NamedTuple):
    is_condition: bool
    column: int
    text: str


def lines_without_comments(source: str) -> list[str]:
    """Every character keeps its position."""
    return re.sub(r"/\*.*?\*/|//[^\n]*", lambda comment: re.sub(r".", " ", comment[0]), source,
                  flags=re.S).split("\n")


def is_balanced(text: str) -> bool:
    depth = 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if depth < 0:
            return False
    return depth == 0


def place_on(lines: list[str], number: int) -> Place | None:
    """The whole condition or statement on a line, if it holds one."""
    line = lines[number - 1]
    text, indent = line.strip(), len(line) - len(line.lstrip())
    match = CONDITION.match(text) or LOOP_CONDITION.match(text)
    if match and is_balanced(match[1]):
        return Place(True, indent + match.start(1), match[1])
    above = next((each.strip() for each in reversed(lines[:number - 1]) if each.strip()), ";")
    if text.endswith(";") and is_balanced(text) and above.endswith((*";{}):", "else")):
        return Place(False, indent, text)
    return None


def small_changes(text: str, operands: list[str]) -> list[str]:
    """One operator, constant or variable changed."""
    changes: list[tuple[re.Match[str], list[str]]] = []
    for match in re.finditer(r"(?<= )[-+*/<>=!&|]{1,2}(?= )", text):
        changes.append((match, next((each for each in FAMILIES if match[0] in each), [])))
    for match in re.finditer(r"(?<![\w.'])\d+(?![\w.'])", text):
        changes.append((match, [str(int(match[0]) + step) for step in (-1, 1)]))
    for match in OPERAND.finditer(text):
        if match[0] not in KEYWORDS:
            changes.append((match, operands + [f"({match[0]} {sign} 1)" for sign in "+-"]))
    return [text[:match.start()] + new + text[match.end():]
            for match, choices in changes for new in choices]


def candidates(lines: list[str], number: int, count: int, rng: random.Random) -> list[str]:
    place = place_on(lines, number)
    assert place, f"line {number} holds no whole statement or condition"
    text = place.text
    nearby = range(max(1, number - NEARBY_LINES), min(len(lines), number + NEARBY_LINES))
    operands = sorted({name for n in nearby for name in OPERAND.findall(lines[n - 1])} - KEYWORDS)
    donors = [donor for n in nearby if (donor := place_on(lines, n))]
    conditions = [donor.text for donor in donors if donor.is_condition]
    statements = [donor.text for donor in donors if not donor.is_condition]
    guards = conditions + [f"{rng.choice(operands)} {rng.choice(COMPARISONS)} "
                           + rng.choice(operands + ["0"] * len(operands)) for _ in range(count)]
    if place.is_condition:
        templates = [[f"({text}) {joint} ({guard})" for guard in guards] for joint in ("&&", "||")]
        templates.append(conditions + [f"!({text})"])
    else:
        exits = ["break;", "continue;", "return 0;"]
        templates = [[f"if ({guard}) {{ {text} }}" for guard in guards],
                     [f"if ({guard}) {rng.choice(exits)} {text}" for guard in guards],
                     [f"{each} {text}" for each in statements]
                     + [f"{text} {each}" for each in statements],
                     statements + [";"]]
    templates = [each for each in templates + [small_changes(text, operands)] * 3 if each]
    chosen = dict.fromkeys(rng.choice(rng.choice(templates)) for _ in range(count * 20))
    return [patch for patch in chosen if patch != text][:count]
