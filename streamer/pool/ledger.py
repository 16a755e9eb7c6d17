"""What a pool must remember until it times out: open assignments, and the ids of recent events.

Entries are numbered in the order they were made, which is also the order in which they time out.
The entry types are part of the saved format: add fields only at the end, with a default.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from msgspec import Struct

from streamer.policy import Charges, Draw
from streamer.pool import spans
from streamer.pool.spans import Spans


class Bill(Struct, array_like=True, gc=False):
    """The cost reports of an assignment, made when the first one comes."""

    costed: list[Spans]  # by budget: the positions whose cost is known
    early: list[dict[int, float]]  # by budget: costs ahead of their reward, which may yet name another server
    moved: dict[int, tuple[int, Charges]]  # positions that another server did, and what it was charged


class Context(Struct, array_like=True, gc=False, frozen=True):
    """What the policy must be told again when it hears of a job, beyond its type and its server."""

    values: bytes
    is_retry: bool
    at: float  # the pool's `now` when it was sent
    draw: Draw | None = None


class OpenAssignment(Struct, array_like=True, gc=False, tag_field="entry", tag=0):
    number: int
    tick: int
    type: int
    server: int
    count: int
    ids: str | tuple[str, ...]  # a lone one is bare, as a million tuples cost time and memory
    charged: Charges
    rewarded: Spans = ()  # or cancelled
    bill: Bill | None = None
    context: Context | None = None
    done: Spans = ()
    retried: tuple[str, ...] = ()  # ids that a later attempt has taken over

    @property
    def jobs(self) -> tuple[str, ...]:
        """The ids of the first positions."""
        return (self.ids,) if isinstance(self.ids, str) else self.ids

    @property
    def pending(self) -> int:
        return self.count - spans.size(self.rewarded) if self.rewarded else self.count

    def payments(self, start: int, stop: int) -> Iterator[tuple[Charges, int]]:
        """What the unrewarded jobs at these positions have paid so far, and how many have paid that."""
        early = self.bill.early if self.bill else []
        billed = sorted({position for costs in early for position in costs if start <= position < stop})
        for position in billed:
            yield tuple(costs.get(position, due) for costs, due in zip(early, self.charged, strict=True)), 1
        if rest := stop - start - len(billed):
            yield self.charged, rest


class Receipt(Struct, array_like=True, gc=False, tag_field="entry", tag=1):
    """An event with this id has been applied."""

    number: int
    tick: int
    key: str


Entry = OpenAssignment | Receipt


def _index() -> dict[str, OpenAssignment]:
    """An empty dict that stays quick with a million keys.

    CPython keeps hashes in the table only once a dict has had a key that is not text. Until then,
    every collision reads another key from cold memory.
    """
    index: dict[Any, Any] = {None: None}
    del index[None]
    return index


class Ledger:
    def __init__(self) -> None:
        self.entries: dict[int, Entry] = {}
        self.by_job: dict[str, OpenAssignment] = _index()  # the latest assignment to hold each id
        self.positions: dict[str, int] = {}  # left out when 0, as it is for most jobs
        self.earlier: dict[str, list[OpenAssignment]] = {}  # attempts that were retried
        self.receipts: dict[str, Receipt] = {}
        self.next_number = 0
        self.pending = 0  # jobs that await a reward
        self.saved_below = 0  # entries below this number are in the journal...
        self.touched: set[int] = set()  # ...and these of them have changed or closed since
        self._oldest = 0
        self._leaps: dict[int, int] = {}  # over wide gaps in the numbers, such as an import leaves

    def open(
        self,
        tick: int,
        job_type: int,
        server: int,
        count: int,
        jobs: tuple[str, ...],
        charged: Charges,
        context: Context | None,
    ) -> int:
        number = self.next_number
        self.next_number = number + 1
        ids = jobs[0] if len(jobs) == 1 else jobs
        assignment = self.entries[number] = OpenAssignment(
            number, tick, job_type, server, count, ids, charged, (), None, context
        )
        self.pending += count
        if jobs:
            self._index_jobs(assignment)
        return number

    def add_receipt(self, tick: int, key: str) -> None:
        number = self.next_number
        self.next_number = number + 1
        self.entries[number] = self.receipts[key] = Receipt(number, tick, key)

    def refill(self, entries: list[Entry], next_number: int) -> None:
        """Take in saved entries, oldest first."""
        for entry in entries:
            self.entries[entry.number] = entry
            if isinstance(entry, OpenAssignment):
                self.pending += entry.pending
                for job in entry.jobs if self.by_job else ():  # it came back beside a later job with its id
                    if job in self.by_job and job and job not in entry.retried:
                        self.release(job)
                self._index_jobs(entry)
            else:
                self.receipts[entry.key] = entry
        self.next_number = next_number
        numbers = [*self.entries, next_number]
        self._oldest = numbers[0]
        self._leaps = {last + 1: after for last, after in pairwise(numbers) if after - last > 1000}

    def _index_jobs(self, assignment: OpenAssignment) -> None:
        for position, job in enumerate(assignment.jobs):
            if job in assignment.retried:
                self.earlier.setdefault(job, []).append(assignment)
                continue
            if position:
                self.positions[job] = position
            else:
                self.positions.pop(job, None)
            self.by_job[job] = assignment

    def release(self, job: str) -> None:
        """Take an id away from the assignment that holds it, as a new job is about to use it."""
        holder = self.by_job.pop(job)
        position = self.positions.pop(job, 0)
        holder.ids = (*holder.jobs[:position], "", *holder.jobs[position + 1 :])
        self.touch(holder)

    def supersede(self, job: str) -> None:
        """The same for a retry, except that the earlier attempt can still be found."""
        holder = self.by_job.pop(job)
        self.positions.pop(job, None)
        holder.retried += (job,)
        self.earlier.setdefault(job, []).append(holder)
        self.touch(holder)

    def renew(self, first_number: int, tick: int) -> None:
        """Start the timeout of the latest entries afresh."""
        for entry in reversed(self.entries.values()):
            if entry.number < first_number:
                return
            entry.tick = tick
            self.touch(entry)

    def touch(self, entry: Entry) -> None:
        if entry.number < self.saved_below:
            self.touched.add(entry.number)

    def close(self, entry: Entry) -> None:
        number = entry.number
        del self.entries[number]
        if number < self.saved_below:
            self.touched.add(number)
        if type(entry) is OpenAssignment:
            for job in (entry.ids,) if type(entry.ids) is str else entry.ids:  # `jobs`, without the call
                if entry.retried and job in entry.retried:
                    self._forget_attempt(job, entry)
                    continue
                self.by_job.pop(job, None)
                if self.positions:
                    self.positions.pop(job, None)
        elif type(entry) is Receipt and self.receipts.get(entry.key) is entry:
            del self.receipts[entry.key]

    def _forget_attempt(self, job: str, attempt: OpenAssignment) -> None:
        self.earlier[job].remove(attempt)
        if not self.earlier[job]:
            del self.earlier[job]

    def oldest(self) -> Entry | None:
        while self._oldest < self.next_number:
            if (entry := self.entries.get(self._oldest)) is not None:
                return entry
            self._oldest = self._leaps.pop(self._oldest, self._oldest + 1)
        return None

    def expire(self, before_tick: int) -> list[OpenAssignment]:
        """Close the entries older than this tick. Returns the assignments that still awaited a reward."""
        unanswered: list[OpenAssignment] = []
        find, close = self.entries.get, self.close
        while self._oldest < self.next_number:
            numbers, self._oldest = range(self._oldest, self.next_number), self.next_number
            for number in numbers:
                if (entry := find(number)) is None:
                    if self._leaps and number in self._leaps:
                        self._oldest = self._leaps.pop(number)
                        break
                elif entry.tick >= before_tick:
                    self._oldest = number
                    return unanswered
                else:
                    close(entry)
                    if type(entry) is OpenAssignment and entry.rewarded != (0, entry.count):
                        unanswered.append(entry)
        return unanswered
