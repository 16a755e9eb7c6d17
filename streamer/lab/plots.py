"""Figures, drawn with matplotlib, which is an optional extra."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from streamer.errors import ConfigError, Failure
from streamer.lab.summary import Curve, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = {
    "adaptive": "#0072B2",
    "paper": "#D55E00",
    "explore-then-commit": "#009E73",
    "ucb": "#CC79A7",
    "round-robin": "#777777",
}
_FORMATS = (".png", ".svg", ".pdf")
_LINEAR_UP_TO = 10
_LINEAR_UNLESS_TIMES = 20  # one policy's figures may be this many times another's before the axis goes log


def check_can_plot(path: Path) -> None:
    """To be called before the trials, so that their time is not lost."""
    if not find_spec("matplotlib"):
        raise ConfigError("--plot needs matplotlib: pip install 'pond-streamer[plot]'")
    if path.suffix.lower() not in _FORMATS:
        raise ConfigError(f"--plot: expected a file name that ends in {', '.join(_FORMATS)}, got {path}")
    if not path.parent.is_dir():
        raise ConfigError(f"--plot: there is no folder {path.parent}")


def new_figure(rows: int, columns: int) -> tuple["Figure", list["Axes"]]:
    from matplotlib.figure import Figure

    figure = Figure((1 + 4 * columns, 0.6 + 3 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", color="#e6e6e6")
        panel.axhline(0, color="black", linewidth=0.6)
    return figure, panels


def draw(panel: "Axes", x: ArrayLike, curve: Curve, label: str, colour: str, marker: str = "") -> None:
    margin = np.nan_to_num(curve.margin)
    panel.plot(x, curve.mean, label=label, color=colour, marker=marker, markersize=4, linewidth=1.8)
    panel.fill_between(x, curve.mean - margin, curve.mean + margin, color=colour, alpha=0.18, linewidth=0)


def save(figure: "Figure", path: Path) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    try:
        figure.savefig(path, dpi=100)
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}") from error


def plot_comparison(summaries: dict[str, Summary], path: Path) -> None:
    """Regret and violation over time, side by side."""
    curves = {"Regret (reward lost)": {policy: summary.regret for policy, summary in summaries.items()}}
    if violations := {
        policy: summary.violation for policy, summary in summaries.items() if summary.violation
    }:
        curves["Violation (jobs over the worst limit)"] = violations
    figure, panels = new_figure(1, len(curves))
    for panel, (title, by_policy) in zip(panels, curves.items(), strict=True):
        for policy, curve in by_policy.items():
            draw(panel, summaries[policy].slots, curve, policy, COLOURS[policy])
        sizes = [max(np.abs(curve.mean).max(), _LINEAR_UP_TO) for curve in by_policy.values()]
        panel.set_xlabel("slot")
        panel.set_title(title, loc="left", fontsize=11)
        if max(sizes) > _LINEAR_UNLESS_TIMES * min(sizes):
            panel.set_yscale("symlog", linthresh=_LINEAR_UP_TO * 10, linscale=1)
            panel.set_ylabel("logarithmic beyond ±100")
        panel.yaxis.set_major_formatter("{x:,.0f}")
        panel.xaxis.set_major_formatter("{x:,.0f}")
    save(figure, path)
