"""Feedback that has overtaken its job waits for it, in the pool's saved state, for a bounded time."""

from collections.abc import Callable, Iterator, Sequence
from math import ceil
from typing import Any

import msgspec

from streamer.config import Config, hold_seconds
from streamer.dispatch.tally import Tally
from streamer.events import KINDS, Arrival, Assignment, Event, Output, Rejected, Rejection, Source
from streamer.pool import Kept, Pool, apply
from streamer.text import shown

MOST_HELD_BYTES = 64 * 2**20  # in each pool; past it, the oldest is given up
Pack = Callable[[Any], bytes]
_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Event).decode


class Belated(Rejected, tag="rejected", omit_defaults=True):
    """The rejection of an earlier record than the one in hand."""

    record: bytes = b""


class Holding:
    """A worker gives `pack`, so that a held record can still become a dead letter.

    It then also calls `give_up` itself, since behind a backlog the pool's clock cannot tell when to.
    """

    def __init__(self, config: Config, sources: dict[str, Source], pack: Pack | None) -> None:
        self._sources, self._pack = sources, pack
        self.seconds = hold_seconds(config)

    def can_hold(self, pool: Pool, event: Event, rejection: Rejection, source: str) -> bool:
        # A program that hands over our own events decides their order, so by default none is early.
        is_wanted = self.seconds[pool.name] > 0 and bool(source or self._pack or pool.config.hold_seconds)
        return is_wanted and _may_be_early(pool, event, rejection)

    def hold(self, pool: Pool, event: Event, source: str, original: object, tally: Tally) -> list[Output]:
        record = self._pack(original) if self._pack else b""
        pool.held.put(pool.clock.tick, str(getattr(event, "job", "")), record, _encode(event), source)
        tally.changed.add(pool)
        tally.count(KINDS[type(event)], "held", source)
        return self.give_up(pool, tally, lambda _: pool.held.size > MOST_HELD_BYTES)

    def follow(
        self, pool: Pool, event: Event | None, outputs: Sequence[Output], tally: Tally
    ) -> list[Output]:
        """Apply what was held for the jobs that have just come in or gone out. Returns all the outputs."""
        results = list(outputs)
        for job in _job_ids(event, results):  # it also sees the outputs that this loop adds
            for kept in list(pool.held.by_job.get(job, {}).values()):
                results += self._try(pool, kept, tally)
        if self._pack is None:
            slots = ceil(self.seconds[pool.name] / pool.config.slot_seconds)
            results += self.give_up(pool, tally, lambda kept: pool.clock.tick - kept.tick > slots)
        return results

    def _try(self, pool: Pool, kept: Kept, tally: Tally) -> Sequence[Output]:
        event = _decode(kept.event)
        outputs: list[Output] = []
        try:
            apply(pool, event, len(kept.event), -1, outputs)
        except Rejection as rejection:
            if _may_be_early(pool, event, rejection):
                return ()  # the job is waiting, or went nowhere
            return (self._reject(pool, kept, rejection, tally),)
        pool.held.take(kept)
        tally.accept(event)
        if kept.source in self._sources:
            tally.read_by[kept.source] += 1
        return outputs

    def give_up(self, pool: Pool, tally: Tally, is_due: Callable[[Kept], bool]) -> list[Output]:
        """Reject the oldest for as long as it is due."""
        outputs: list[Output] = []
        while (kept := pool.held.oldest()) and is_due(kept):
            detail = f"job: {shown(kept.job)} is not open, and did not come while this was held"
            outputs.append(self._reject(pool, kept, Rejection("unmatched", detail), tally))
        return outputs

    def _reject(self, pool: Pool, kept: Kept, rejection: Rejection, tally: Tally) -> Belated:
        pool.held.take(kept)
        tally.changed.add(pool)
        source, detail = self._sources.get(kept.source), rejection.detail
        tally.count(KINDS[type(_decode(kept.event))], rejection.reason, source.name if source else "")
        if source:
            tally.read_by[source.name] += 1
            detail = source.explained(detail)
        return Belated(rejection.reason, detail, kept.record)


def _may_be_early(pool: Pool, event: Event, rejection: Rejection) -> bool:
    """Whoever knows an assignment's id has seen it. One who names a server may mean a retry yet to come."""
    job = getattr(event, "job", None)
    if (
        rejection.reason != "unmatched"
        or rejection.is_final
        or job is None
        or getattr(event, "assignment", None) is not None
    ):
        return False
    return str(job) not in pool.ledger.by_job or getattr(event, "server", None) is not None


def _job_ids(event: Event | None, outputs: list[Output]) -> Iterator[str]:
    if type(event) is Arrival:
        yield from (str(job.id) for job in event.jobs or ())
    for output in outputs:
        if type(output) is Assignment and output.jobs:
            yield from (job.id for job in output.jobs)
