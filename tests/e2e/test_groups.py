"""Patches that agree on a change to a shared declaration get a schema of their own."""

import pytest
from harness import config

FILES = {
    "box.h": "struct box { int size; };\nint grow(struct box* box);\n",
    "box.c": '#include "box.h"\nint grow(struct box* box) { return box->size + 1; }\n',
    "main.c": '#include "box.h"\n'
              "int main(void) { struct box box = {1}; return grow(&box) != 5; }\n",
    "NEWS": "Changes\n",
    "Makefile": "prog: main.c box.c box.h\n\tgcc -o $@ main.c box.c\n",
}


def add_patch(lab, value, parameter="int step", news=False):
    texts = {name: text.replace("box* box)", f"box* box, {parameter})")
             .replace("&box)", "&box, 2)").replace("box->size + 1", value)
             for name, text in FILES.items()}
    lab.add_diff(texts | ({"NEWS": "Mended\n"} if news else {}))


@pytest.mark.parametrize("first, letter", [("step", "F"), ("5", "s"), ("oops", "C"),
                                           ("({ for (;;) {} 0; })", "T")])
def test_a_changed_signature_is_built_once_for_all_who_agree(lab, first, letter):
    lab.write(FILES | {"patchsieve.toml": config("make")})
    add_patch(lab, first)
    for n in range(8):
        add_patch(lab, f"box->size + step * {n}", news=n == 3)
    add_patch(lab, "stride")
    add_patch(lab, "sizeof step + 4", parameter="char step")
    lab.add_diff({"box.c": FILES["box.c"].replace("+ 1", "+ 4")})

    result = lab.run()

    assert result.letters == letter + "FFsFFFFF" + "C" + "s" + "s"
    assert [route == "plain" for route in result.routes] == [False] * 10 + [True, False]


def test_the_first_patchs_include_does_not_keep_the_others_out(lab):
    lab.write(FILES | {"patchsieve.toml": config("make")})
    for n in range(8):
        include = "#include <stdio.h>\n" if n == 0 else ""
        lab.add_diff({"box.h": FILES["box.h"].replace("size;", "size, more;"),
                      "box.c": include + FILES["box.c"].replace("+ 1", f"+ {n + 2}")})
    result = lab.run()
    assert result.letters == "FFsFFFFF" and "plain" not in result.routes


def test_what_a_group_shows_of_a_site_is_not_kept_for_the_project(lab):
    lab.write(FILES | {"patchsieve.toml": config("make")})
    for n in range(8):
        lab.add_diff({"box.h": FILES["box.h"].replace("size;", "size, more;"),
                      "main.c": FILES["main.c"].replace("grow(&box) != 5", "box.size"),
                      "box.c": FILES["box.c"].replace("+ 1", f"+ 1{n}")})
    first = lab.run()
    assert first.letters == "F" * 8 and "plain" not in first.routes
    lab.add_diff({"box.c": FILES["box.c"].replace("+ 1", "+ 4")})
    assert lab.run().letters == "F" * 8 + "s"
