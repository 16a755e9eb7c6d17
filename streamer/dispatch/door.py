"""Every record comes in through here, whether from Kafka, a pipe, Python or a simulation."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from streamer.config import Config
from streamer.dispatch.pool_names import PoolNames
from streamer.events import (
    KINDS,
    Arrival,
    Channel,
    Ignored,
    Output,
    Rejected,
    Rejection,
    Remarks,
    about_jobs,
    as_record,
    parse_event,
)
from streamer.pool import HANDLERS, Pool

_MOST_FIELDS_NAMED = 100
_logger = logging.getLogger("streamer")


class Elsewhere(NamedTuple):
    """The record is for a pool that another worker holds."""

    pool: str
    kind: str  # of the event


class Tally:
    """What came in, and which pools it changed."""

    def __init__(self) -> None:
        self.changed: set[Pool] = set()
        self.applied = dict.fromkeys(KINDS, 0)
        self.others: Counter[tuple[str, str]] = Counter()
        self.ignored: Counter[str] = Counter()  # fields, by the nearest that the event has
        self.arrival_times: list[int] = []  # of those that have a timestamp

    @property
    def outcomes(self) -> Counter[tuple[str, str]]:
        """How many events there were of each kind and outcome."""
        accepted = {(KINDS[event_type], "accepted"): count for event_type, count in self.applied.items()}
        return Counter(accepted) + self.others


class Door:
    def __init__(self, config: Config, pools: dict[str, Pool]) -> None:
        """`pools` are those that are held here."""
        self.pools = pools
        self.tally = Tally()
        self._named: tuple[set[Ignored], ...] = set(), set()  # a producer's own fields, and near misses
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
        self, record: bytes, channel: Channel, key: bytes | None = None, timestamp: int = -1
    ) -> Sequence[Output | Elsewhere]:
        """Bad input gives `Rejected`, and changes nothing. `timestamp` is Kafka's, in milliseconds."""
        tally, kind = self.tally, None
        remarks: Remarks = []
        try:
            event = parse_event(record, channel, remarks)
            kind = type(event)
            pool = self._plainly_named.get(key if event.pool is None else event.pool)
            if pool is None and (pool := self.pools.get(name := self._pool_of(event, key))) is None:
                tally.others[KINDS[kind], "forwarded"] += 1
                return (Elsewhere(name, KINDS[kind]),)
            outputs = HANDLERS[kind](pool, event, len(record), timestamp)
        except Rejection as rejection:
            self._heed(remarks, [])
            return self.refuse(rejection, KINDS[kind] if kind else rejection.kind)
        tally.changed.add(pool)
        if remarks:
            outputs = self._heed(remarks, outputs or [])
        if outputs and type(last := outputs[-1]) is Rejected:  # some of its jobs were turned down
            tally.others[KINDS[kind], last.reason] += 1
        else:
            tally.applied[kind] += 1
        if kind is Arrival and timestamp >= 0:
            tally.arrival_times.append(timestamp)
        return outputs or ()

    def take_value(self, value: object) -> Sequence[Output | Elsewhere]:
        """The same for a Python value, such as a dict."""
        try:
            record, channel = as_record(value)
        except Rejection as rejection:
            return self.refuse(rejection, rejection.kind)
        return self.take(record, channel)

    def _heed(self, remarks: Remarks, outputs: list[Output]) -> list[Output]:
        """Count the fields that were ignored, and add one rejection for all the jobs that were not served."""
        faults = [remark for remark in remarks if isinstance(remark, Rejection)]
        for ignored in remarks:
            if isinstance(ignored, Ignored):
                self.tally.ignored[ignored.nearest] += 1
                self._name_once(ignored)
        if faults:
            if outputs and type(last := outputs[-1]) is Rejected:
                faults.insert(1, Rejection(last.reason, last.detail))
                outputs.pop()
            fault = about_jobs(faults)
            outputs.append(Rejected(fault.reason, f"{fault.detail}; its other jobs were served"))
        return outputs

    def _name_once(self, ignored: Ignored) -> None:
        named = self._named[bool(ignored.nearest)]
        if ignored not in named and len(named) < _MOST_FIELDS_NAMED:
            named.add(ignored)
            level = logging.WARNING if ignored.nearest else logging.INFO
            _logger.log(level, "%s", ignored, extra={"event": "ignored", "fields": {"detail": str(ignored)}})

    def refuse(self, rejection: Rejection, kind: str) -> Sequence[Rejected]:
        self.tally.others[kind, rejection.reason] += 1
        return (Rejected(rejection.reason, rejection.detail),)
