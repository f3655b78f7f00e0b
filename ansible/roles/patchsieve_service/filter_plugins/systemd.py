"""A Jinja filter for the roles' unit files."""

import json
from collections.abc import Callable, Iterable


def systemd_command(words: Iterable[object]) -> str:
    """An ExecStart line in which each word stays one word, and nothing is expanded."""
    line = " ".join(json.dumps(str(word), ensure_ascii=False) for word in words)
    return line.replace("%", "%%").replace("$", "$$")


class FilterModule:
    def filters(self) -> dict[str, Callable[[Iterable[object]], str]]:
        return {"systemd_command": systemd_command}
