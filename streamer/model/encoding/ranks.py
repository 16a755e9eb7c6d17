"""A number's rank among the values seen, so that its scale and its outliers do not matter."""

from bisect import insort
from typing import ClassVar, Final

from mypy_extensions import i64

from streamer.model.averaging import LONG_RUN, WILD, was_wild
from streamer.model.chance import Chance
from streamer.rows import Row, Store

SAMPLE_SIZE: Final = 255
_MOST_SEEN: Final = 1e6  # so that the sample follows a slow drift


class Ranks(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("sample", "seen", "usual")

    def __init__(self, store: Store, feature: str) -> None:
        self.sample: list[float] = []  # sorted; each value is as likely to be in it as any other
        self.seen = 0.0
        self.usual = 0.0  # the mean, which stands in for a size that a job does not give
        super().__init__(store, ("ranks", feature))

    def rank_of(self, value: float) -> float:
        """From 0 to 1. Equal values share the middle of their places."""
        sample = self.sample
        first = last = _count_below(sample, value, False)
        if first < len(sample) and sample[first] == value:
            last = _count_below(sample, value, True)
        return (first + last + 1) / (2 * len(sample) + 2)

    def notice(self, value: float, chance: Chance) -> None:
        if self.seen == 1.0 and was_wild(self.usual, value):
            self.usual = max(value, 0.0)
        self.seen = min(self.seen + 1.0, _MOST_SEEN)
        counted = max(min(value, WILD * self.usual) if self.usual else value, 0.0)
        self.usual += (counted - self.usual) / min(self.seen, LONG_RUN)
        self.touch()
        if len(self.sample) == SAMPLE_SIZE:
            place = int(chance.draw() * self.seen)
            if place >= SAMPLE_SIZE:
                return
            del self.sample[place]
        insort(self.sample, value)


def _count_below(sample: list[float], value: float, or_equal: bool) -> int:
    """Compiled, this is quicker than `bisect`."""
    first: i64 = 0
    last: i64 = len(sample)
    while first < last:
        middle = (first + last) >> 1
        if (found := sample[middle]) < value or (or_equal and found == value):
            first = middle + 1
        else:
            last = middle
    return first
