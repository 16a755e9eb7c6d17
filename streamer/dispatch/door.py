"""Every record comes in through here, whether from Kafka, a pipe, Python or a simulation."""

from collections.abc import Sequence
from typing import NamedTuple

from streamer.config import Config, sources_of
from streamer.dispatch.holding import Holding
from streamer.dispatch.pool_names import PoolNames
from streamer.dispatch.tally import IgnoredLog, Tally
from streamer.events import (
    ANYWHERE,
    KINDS,
    Arrival,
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
    as_record,
    parse_event,
)
from streamer.pool import HANDLERS, Pool


class Elsewhere(NamedTuple):
    """The record is for a pool that another worker holds."""

    pool: str
    kind: str  # of the event


class Door:
    def __init__(
        self, config: Config, pools: dict[str, Pool], sources: dict[str, Source] | None = None
    ) -> None:
        """`pools` are those that are held here. `sources` are the configuration's, if made already."""
        self.pools = pools
        self.sources = sources_of(config) if sources is None else sources
        self.holding = Holding(config, self.sources)
        self.tally = Tally()
        self._ignored_log = IgnoredLog()
        self._pool_of = PoolNames(config.pools).of
        # Nearly every record has the name as it is configured, in the event or as its key, or needs none.
        self._plainly_named: dict[object, Pool] = {
            key: pool for name, pool in pools.items() for key in (name, name.encode())
        }
        if len(config.pools) == len(pools) == 1:
            (self._plainly_named[None],) = pools.values()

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
        event: Event | None = None,
        source: str = "",
    ) -> Sequence[Output | Elsewhere]:
        """Bad input gives `Rejected`, and changes nothing. `timestamp` is Kafka's, in milliseconds.

        `event` is what a source has made of the record already.
        """
        tally, pool = self.tally, None
        remarks: Remarks = []
        try:
            if event is None:
                event = parse_event(record, channel, remarks)
            kind = type(event)
            pool = self._plainly_named.get(key if event.pool is None else event.pool)
            if pool is None and (pool := self.pools.get(name := self._pool_of(event, key))) is None:
                tally.others[KINDS[kind], "forwarded"] += 1
                return (Elsewhere(name, KINDS[kind]),)
            outputs = HANDLERS[kind](pool, event, len(record), timestamp)
        except Rejection as rejection:
            self._heed(remarks, [])
            is_unmatched = rejection.reason == "unmatched"
            if pool and event and is_unmatched and self.holding.can_hold(pool, event, source):
                if source:
                    tally.by_source[source, "held"] += 1
                    tally.by_source[source, "accepted"] -= 1  # `take_from` counts it so
                return self.holding.hold(pool, event, source, tally)
            return self.refuse(rejection, KINDS[type(event)] if event else rejection.kind)
        tally.changed.add(pool)
        if remarks:
            outputs = self._heed(remarks, outputs or [])
        if outputs and type(last := outputs[-1]) is Rejected:  # some of its jobs were turned down
            tally.others[KINDS[kind], last.reason] += 1
        else:
            tally.applied[kind] += 1
        if kind is Arrival and timestamp >= 0:
            tally.arrival_times.append(timestamp)
        if pool.held.size:
            return self.holding.follow(pool, event, outputs or (), tally)
        return outputs or ()

    def take_value(self, value: object) -> Sequence[Output | Elsewhere]:
        """The same for a Python value, such as a dict."""
        try:
            record, channel = as_record(value)
        except Rejection as rejection:
            return self.refuse(rejection, rejection.kind)
        return self.take(record, channel)

    def take_from(
        self, source: Source, record: Record, reading: Event | Rejection | None
    ) -> Sequence[Output | Elsewhere]:
        """The same for what `source.read` made of a record. That step may have to wait; this never does."""
        outcome = "accepted"
        outputs: Sequence[Output | Elsewhere] = ()
        if reading is None:
            outcome = "skipped"
            self.tally.others[source.config.kind, outcome] += 1
        elif isinstance(reading, Rejection):
            outputs = self.refuse(reading, source.config.kind)
        else:
            outputs = self.take(record.text, ANYWHERE, None, record.timestamp, reading, source.name)
        for output in outputs:
            if type(output) is Rejected:
                outcome, output.detail = output.reason, source.explained(output.detail)
            elif type(output) is Elsewhere:
                outcome = "forwarded"
        self.tally.by_source[source.name, outcome] += 1
        return outputs

    def refuse(self, rejection: Rejection, kind: str) -> Sequence[Rejected]:
        self.tally.others[kind, rejection.reason] += 1
        return (Rejected(rejection.reason, rejection.detail),)

    def _heed(self, remarks: Remarks, outputs: list[Output]) -> list[Output]:
        """Count the fields that were ignored, and add one rejection for all the jobs that were not served."""
        for ignored in remarks:
            if isinstance(ignored, Ignored):
                self.tally.ignored[ignored.nearest] += 1
                self._ignored_log.note(ignored)
        if faults := [remark for remark in remarks if isinstance(remark, Rejection)]:
            if outputs and type(last := outputs[-1]) is Rejected:
                faults.insert(1, Rejection(last.reason, last.detail))
                outputs.pop()
            fault = about_jobs(faults)
            outputs.append(Rejected(fault.reason, f"{fault.detail}; its other jobs were served"))
        return outputs
