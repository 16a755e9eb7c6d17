"""Every record comes in through here, whether from Kafka, a pipe, Python or a simulation."""

from collections.abc import Sequence
from typing import NamedTuple

from streamer.config import Config, sources_of
from streamer.dispatch.holding import Holding, Pack
from streamer.dispatch.pool_names import PoolNames
from streamer.dispatch.tally import IgnoredLog, Tally
from streamer.events import (
    ANYWHERE,
    DECODE_ERRORS,
    KINDS,
    TOO_SHORT_TO_NEST,
    WITH_KIND,
    Arrival,
    CarefulReader,
    Channel,
    Event,
    Ignored,
    Output,
    Record,
    Rejected,
    Rejection,
    Remarks,
    Source,
    about_jobs,
    as_text,
    check_not_empty,
    listed_rewards,
)
from streamer.pool import HANDLERS, Pool


class Elsewhere(NamedTuple):
    """The record is for a pool that another worker holds."""

    pool: str
    kind: str  # of the event


class Door:
    def __init__(
        self,
        config: Config,
        pools: dict[str, Pool],
        sources: dict[str, Source] | None = None,
        pack: Pack | None = None,
    ) -> None:
        """`pools` are those that are held here. `sources` are the configuration's, if made already."""
        self.pools = pools
        self.sources = sources_of(config) if sources is None else sources
        self.holding = Holding(config, self.sources, pack)
        self.tally = Tally(most_times=0)  # nobody may ever ask for a new one
        self._careful, self._ignored_log = CarefulReader(), IgnoredLog()
        self._pool_of = PoolNames(config.pools).of
        # Nearly every record has the name as it is configured, in the event or as its key, or needs none.
        self._plainly_named: dict[object, Pool] = {
            key: pool for name, pool in pools.items() for key in (name, name.encode())
        }
        self._only = next(iter(pools.values()), None) if len(config.pools) == 1 else None

    def new_tally(self) -> Tally:
        """Count afresh from now on."""
        self.tally = Tally()
        return self.tally

    def take(
        self,
        record: bytes,
        channel: Channel,
        key: bytes | None = None,
        timestamp: int = -1,
        original: object = None,
        event: Event | None = None,
        source: str = "",
    ) -> Sequence[Output | Elsewhere]:
        """Bad input gives `Rejected`, and changes nothing. Every record pays for each line here.

        `timestamp` is Kafka's, in milliseconds. `original` is what `pack` is given if the record has to be
        held. `event` is what `source` has made of the record already.
        """
        pool = None
        remarks: Remarks | None = None
        size, tally = len(record), self.tally
        if source:
            tally.read_by[source] += 1
        try:
            if event is None and size <= TOO_SHORT_TO_NEST and record.isascii():
                decode = channel.decode  # CPython is slow to call an attribute that is no method
                try:  # noqa: SIM105 (`suppress` costs as much as the decoding)
                    event = decode(record)
                except DECODE_ERRORS:
                    pass
            if event is None:
                event = self._careful.read(record, channel, remarks := [])
            kind, named = type(event), event.pool
            if named is None:
                pool = self._only or self._plainly_named.get(key)
            else:
                pool = self._plainly_named.get(named)
            if pool is None:
                if type(event) is Arrival:
                    check_not_empty(event)  # as its pool would, so that it is not forwarded for nothing
                if (pool := self.pools.get(name := self._pool_of(event, key))) is None:
                    tally.count(KINDS[kind], "forwarded", source)
                    return (Elsewhere(name, KINDS[kind]),)
            outputs = HANDLERS[kind](pool, event, size, timestamp)
        except Rejection as rejection:
            self._heed(remarks or [], [])
            if pool and event and self.holding.can_hold(pool, event, rejection, source):
                return self.holding.hold(pool, event, source, original, tally)
            return self.refuse(rejection, KINDS[type(event)] if event else rejection.kind, source)
        tally.changed.add(pool)
        if remarks:
            outputs = self._heed(remarks, outputs or [])
        if outputs and type(outputs[-1]) is Rejected:  # some of its jobs were turned down
            self._note_rejected(outputs[-1], KINDS[kind], source)
        else:
            tally.applied[kind] += 1
        if kind is Arrival:
            tally.arrival_times.append(timestamp)
        if pool.held.size:
            return self.holding.follow(pool, event, outputs or (), tally)
        return outputs or ()

    def take_value(self, value: object) -> Sequence[Output | Elsewhere]:
        """The same for a Python value, such as a dict."""
        channel = ANYWHERE
        if type(value) is dict and "kind" in value:
            channel = WITH_KIND
            if "rewards" in value and type(value["rewards"]) is list and (report := listed_rewards(value)):
                return self.take(b"", channel, None, -1, None, report)
        try:
            record = as_text(value)
        except Rejection as rejection:
            return self.refuse(rejection, rejection.kind)
        return self.take(record, channel)

    def take_from(
        self, source: Source, record: Record, reading: Event | Rejection | None, original: object = None
    ) -> Sequence[Output | Elsewhere]:
        """The same for what `source.read` made of a record. That step may have to wait; this never does."""
        if reading is not None and not isinstance(reading, Rejection):
            text = record.text or record.value
            return self.take(text, ANYWHERE, None, record.timestamp, original, reading, source.name)
        self.tally.read_by[source.name] += 1
        if reading is not None:
            return self.refuse(reading, source.config.kind, source.name)
        self.tally.count(source.config.kind, "skipped", source.name)
        return ()

    def note_released(self, pool: Pool, outputs: list[Output]) -> list[Output]:
        """These have left a pool's queue with no record to cause it. Returns them with what follows."""
        self.tally.changed.add(pool)
        return self.holding.follow(pool, None, outputs, self.tally) if pool.held.size else outputs

    def pool_of(self, event: Event) -> Pool:
        """For an event that has been applied here."""
        return self.pools[self._pool_of(event)]

    def refuse(self, rejection: Rejection, kind: str, source: str = "") -> Sequence[Rejected]:
        self._note_rejected(rejected := Rejected(rejection.reason, rejection.detail), kind, source)
        return (rejected,)

    def _note_rejected(self, rejected: Rejected, kind: str, source: str) -> None:
        self.tally.count(kind, rejected.reason, source)
        if source:
            rejected.detail = self.sources[source].explained(rejected.detail)

    def _heed(self, remarks: Remarks, outputs: list[Output]) -> list[Output]:
        """Count the fields that were ignored, and add one rejection for all the jobs that were not served."""
        faults = []
        for remark in remarks:
            if isinstance(remark, Ignored):
                self.tally.ignored[remark.nearest] += 1
                self._ignored_log.note(remark)
            else:
                faults.append(remark)
        if faults:
            if outputs and type(last := outputs[-1]) is Rejected:
                faults.insert(1, Rejection(last.reason, last.detail))
                outputs.pop()
            fault = about_jobs(faults)
            outputs.append(Rejected(fault.reason, f"{fault.detail}; its other jobs were served"))
        return outputs
