"""A number's rank among the values seen, so that its scale and its outliers do not matter."""

from streamer.policy.memory.chance import draw
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import SAMPLED
from streamer.policy.memory.tables import State, Table

_MOST_SEEN = 1e6  # so that the sample follows a slow drift
_USUAL_OVER = 1000.0  # values
_WILD = 100.0  # times the usual, beyond which a value adds no more to it


@inlined
def _below(sample: Table, size: int, value: float, or_equal: bool) -> int:
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        if sample[middle].value < value or (or_equal and sample[middle].value == value):
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def rank_of(state: State, feature: int, value: float) -> float:
    """From 0 to 1. Equal values share the middle of their places."""
    sample, size = state.samples[feature], int(min(state.features[feature].seen, SAMPLED))
    first = last = _below(sample, size, value, False)
    if first < size and sample[first].value == value:
        last = _below(sample, size, value, True)
    return (first + last + 1) / (2 * size + 2)


@inlined
def notice(state: State, feature: int, value: float) -> None:
    """Keep a sorted sample of the values, each as likely to be in it as any other, and their usual size."""
    known = state.features[feature]
    size = int(min(known.seen, SAMPLED))
    known.seen = min(known.seen + 1, _MOST_SEEN)
    counted = max(min(value, _WILD * known.usual) if known.usual else value, 0.0)
    known.usual += (counted - known.usual) / min(known.seen, _USUAL_OVER)
    place = size if size < SAMPLED else int(draw(state.pool) * known.seen)
    if place < SAMPLED:
        _replace(state.samples[feature], min(size + 1, SAMPLED), place, value)


@kernel
def _replace(sample: Table, size: int, place: int, value: float) -> None:
    while place > 0 and sample[place - 1].value > value:
        sample[place].value = sample[place - 1].value
        place -= 1
    while place + 1 < size and sample[place + 1].value < value:
        sample[place].value = sample[place + 1].value
        place += 1
    sample[place].value = value
