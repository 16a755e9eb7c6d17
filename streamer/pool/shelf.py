"""Bytes that a pool keeps by job id, and saves with the rest of its state.

The types are part of the saved format: add fields only at the end, with a default.
"""

from collections import OrderedDict

from msgspec import Struct
from msgspec.structs import replace

_BYTES_AN_ITEM = 300  # what Python adds


class Kept(Struct, array_like=True, gc=False):
    number: int
    tick: int
    job: str
    record: bytes  # as the program around the pool packed it, if it did
    event: bytes = b""
    source: str = ""

    @property
    def size(self) -> int:
        return len(self.record) + len(self.event) + _BYTES_AN_ITEM


class ShelfChanges(Struct, array_like=True):
    next_number: int
    put: list[Kept]
    taken: list[int]


class Shelf:
    # Compiled code reads `size` for every record, and reads a slot in place.
    __slots__ = ("_rewritten", "_saved_below", "_taken", "by_job", "items", "next_number", "size")

    def __init__(self) -> None:
        self.items: OrderedDict[int, Kept] = OrderedDict()  # oldest first
        self.by_job: dict[str, dict[int, Kept]] = {}
        self.size = self.next_number = 0
        self._saved_below = 0
        self._taken: list[int] = []
        self._rewritten: set[int] = set()

    def put(self, tick: int, job: str, record: bytes, event: bytes = b"", source: str = "") -> None:
        self._add(Kept(self.next_number, tick, job, record, event, source))
        self.next_number += 1

    def _add(self, kept: Kept) -> None:
        if old := self.items.get(kept.number):
            self.size -= old.size
        self.items[kept.number] = self.by_job.setdefault(kept.job, {})[kept.number] = kept
        self.size += kept.size

    def rewrite(self, number: int, record: bytes) -> None:
        """It keeps its place."""
        self._add(replace(self.items[number], record=record))
        if number < self._saved_below:
            self._rewritten.add(number)

    def take(self, kept: Kept) -> None:
        del self.items[kept.number], self.by_job[kept.job][kept.number]
        if not self.by_job[kept.job]:
            del self.by_job[kept.job]
        self.size -= kept.size
        if kept.number < self._saved_below:
            self._taken.append(kept.number)

    def oldest(self) -> Kept | None:
        return next(iter(self.items.values()), None)

    def whole(self) -> ShelfChanges | None:
        return ShelfChanges(self.next_number, list(self.items.values()), []) if self.next_number else None

    def changes(self) -> ShelfChanges | None:
        """Since the last call."""
        if self._saved_below == self.next_number and not (self._taken or self._rewritten):
            return None
        numbers = (*sorted(self._rewritten), *range(self._saved_below, self.next_number))
        put = list(filter(None, map(self.items.get, numbers)))
        self._rewritten.clear()
        taken, self._taken, self._saved_below = self._taken, [], self.next_number
        return ShelfChanges(self.next_number, put, taken)

    def load(self, changes: ShelfChanges | None, is_whole: bool) -> None:
        if is_whole:
            self.items.clear()
            self.by_job.clear()
            self.size = 0
        if changes:
            for kept in changes.put:
                self._add(kept)
            for number in changes.taken:
                self.take(self.items[number])
            self._taken, self._saved_below = [], changes.next_number
            self.next_number = changes.next_number
