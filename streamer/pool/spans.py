"""Sets of positions in an assignment, small however many jobs it has.

A set is a sorted tuple of edges: (0, 3, 5, 6) holds the positions 0, 1, 2 and 5.
"""

from bisect import bisect_left, bisect_right

Spans = tuple[int, ...]


def holds(spans: Spans, position: int) -> bool:
    return bisect_right(spans, position) % 2 == 1


def size(spans: Spans) -> int:
    return sum(spans[1::2]) - sum(spans[::2])


def gaps(spans: Spans, start: int, stop: int) -> list[tuple[int, int]]:
    """The runs of positions from `start` up to `stop` that the set lacks."""
    if start >= stop:
        return []
    first, last = bisect_right(spans, start), bisect_left(spans, stop)
    edges = [start, *spans[first:last], stop][first % 2 :]
    return list(zip(edges[::2], edges[1::2], strict=False))


def add(spans: Spans, start: int, stop: int) -> Spans:
    if start >= stop:
        return spans
    first, last = bisect_left(spans, start), bisect_right(spans, stop)
    opening = () if first % 2 else (start,)
    closing = () if last % 2 else (stop,)
    return spans[:first] + opening + closing + spans[last:]
