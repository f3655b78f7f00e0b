"""Patches that add members to a C++ class which several files share."""

import pytest
from harness import config

HEADER = """\
struct Base { int scale(int n) const { return n; } };
class Meter : public Base {
 public:
  Meter& operator=(const Meter&) { return *this; }
  /*PUBLIC*/
  int read() const;
  int twice() const { return 2 * count_; }
 private:
  /*PRIVATE*/
  int count_ = 1;
};
template <class T> struct Box {
  T item;
  /*BOX*/
  T open() const { return item; }
};
"""
SOURCE = """\
#include "meter.h"
/*OUTSIDE*/
int Meter::read() const { return scale(count_); }
"""
MAIN = """\
#include "meter.h"
template <class T> constexpr auto Has(int) -> decltype(T().probe(), 1) { return 1; }
template <class T> constexpr int Has(long) { return 0; }
int main() {
  Meter meter;
  const bool is_larger = sizeof meter > sizeof(int);
  return !is_larger && !Has<Meter>(0) && meter.read() + Box<int>{0}.open() != 2;
}
"""
FILES = {"meter.h": HEADER, "meter.cc": SOURCE, "main.cc": MAIN}
CALL = "scale(count_)"
# The verdict, whether it shares the build, and the replacements.
PATCHES = [
    ("s", True, {"/*PRIVATE*/": "int next() const;", CALL: "this->next()",
                 "/*OUTSIDE*/": "int Meter::next() const { return count_ + 1; }"}),
    ("F", True, {"/*PRIVATE*/": "int next() const { return count_ + 2; }", CALL: "next()"}),
    ("s", True, {"/*PUBLIC*/": "static constexpr int kStep = 2; enum Mode { kOn = 1 };",
                 CALL: "kStep * kOn"}),
    ("s", True, {"/*PUBLIC*/": "int next() const { return 2; }", "meter.read()": "meter.next()"}),
    ("s", True, {"/*BOX*/": "T more() const { return item + 1; }",
                 "return item;": "return more();"}),
    ("F", True, {"2 * count_": "3 * count_"}),
    ("C", True, {CALL: "next()"}),
    ("C", True, {"/*PRIVATE*/": "int next() const { return 2; }", "meter.read()": "meter.next()"}),
    ("C", True, {"/*PRIVATE*/": "int next() const { return ++count_; }"}),
    ("C", None, {"/*PRIVATE*/": "int next() const;", CALL: "next()"}),
    ("s", True, {CALL: "[] { static_assert(sizeof(Meter) == sizeof(int)); return 2; }()"}),
    ("s", False, {"/*PRIVATE*/": "int scale(int n) const { return n + 1; }"}),
    ("s", False, {"/*PUBLIC*/": "void probe() {}"}),
    ("s", False, {"/*PRIVATE*/": "const int spare_ = 0;"}),
    ("s", False, {"/*PRIVATE*/": "virtual void reset() {}"}),
    ("s", False, {"struct Base": "#define LATE virtual\nstruct Base",
                  "/*PRIVATE*/": "LATE void reset() {}"}),
    ("C", False, {"/*PUBLIC*/": "private: void reset() {}"}),
]


def patched(text, replacements):
    for old, new in replacements.items():
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize("compiler", ["g++", "clang++-19"])
def test_only_members_that_others_cannot_notice_share_a_build(lab, compiler):
    lab.write(FILES | {"patchsieve.toml": config(f"{compiler} -o prog main.cc meter.cc")})
    for _, _, replacements in PATCHES:
        lab.add_diff({name: patched(text, replacements) for name, text in FILES.items()})
    result = lab.run()
    assert result.letters == "".join(letter for letter, _, _ in PATCHES)
    assert [(row, patch) for row, patch in zip(PATCHES, result.patches)
            if row[1] == (patch["by"] == "plain")] == []
