"""Draws each subject's speed-ups as bars."""

from pathlib import Path

from matplotlib.figure import Figure  # type: ignore[import]


def draw(ratios: dict[str, dict[str, float]], path: Path) -> None:
    figure = Figure(figsize=(3.2 * len(ratios) + 1, 2.8), layout="constrained")
    panels = figure.subplots(1, len(ratios), sharex=True, sharey=True, squeeze=False)[0]
    for panel, (name, by_flag) in zip(panels, ratios.items()):
        bars = panel.barh(list(by_flag), list(by_flag.values()),
                          color=["#1a7f37"] + ["#9aa4af"] * (len(by_flag) - 1))
        panel.bar_label(bars, [f"{ratio:.{int(ratio < 10)}f}x" for ratio in by_flag.values()],
                        padding=3)
        panel.set(title=name, xlabel="times as fast as --plain")
        panel.margins(x=0.18)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].invert_yaxis()
    figure.savefig(path, dpi=110)
