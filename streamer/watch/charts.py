"""The geometry of the page's small drawings, each in a box 100 wide."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Axis(NamedTuple):
    low: float
    high: float

    def place(self, value: float) -> str:
        """How far along, as an SVG length."""
        return f"{min(max((value - self.low) / (self.high - self.low), 0), 1):.1%}"


def axis_around(values: Iterable[float]) -> Axis:
    low, *_, high = sorted(2 * list(values) or [0, 0])
    margin = (high - low) / 12 or abs(high) or 1
    return Axis(low - margin, high + margin)


def outline(shares: Sequence[float], top: float) -> str:
    """The points of a line through the middle of each step, from edge to edge, in a box 100 high."""
    heights = [100 - 100 * share / top for share in shares]
    middles = [(100 * (step + 0.5) / len(heights), height) for step, height in enumerate(heights)]
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in [(0, heights[0]), *middles, (100, heights[-1])])
