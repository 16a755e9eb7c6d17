"""Every record comes in through here, whether from Kafka, a pipe, Python or a simulation."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from streamer.config import Config
from streamer.dispatch.pool_names import PoolNames
from streamer.events import (
    KINDS,
    Arrival,
    Channel,
    Event,
    Output,
    Rejected,
    Rejection,
    parse_event,
    parse_value,
)
from streamer.pool import HANDLERS, Pool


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
        self._names = PoolNames(config.pools)

    def new_tally(self) -> Tally:
        """Count afresh from now on."""
        self.tally = Tally()
        return self.tally

    def take(
        self, record: bytes, channel: Channel, key: bytes | None = None, timestamp: int = -1
    ) -> Sequence[Output | Elsewhere]:
        """Bad input gives `Rejected`, and changes nothing. `timestamp` is Kafka's, in milliseconds."""
        try:
            event = parse_event(record, channel)
        except Rejection as rejection:
            return self.refuse(rejection, rejection.kind)
        return self._apply(event, len(record), key, timestamp)

    def take_value(self, value: object) -> Sequence[Output | Elsewhere]:
        """The same for a Python value, such as a dict."""
        try:
            event, size = parse_value(value)
        except Rejection as rejection:
            return self.refuse(rejection, rejection.kind)
        return self._apply(event, size, None, -1)

    def refuse(self, rejection: Rejection, kind: str) -> Sequence[Rejected]:
        self.tally.others[kind, rejection.reason] += 1
        return (Rejected(rejection.reason, rejection.detail),)

    def _apply(
        self, event: Event, size: int, key: bytes | None, timestamp: int
    ) -> Sequence[Output | Elsewhere]:
        kind, names, tally = type(event), self._names, self.tally
        try:
            name = names.plain.get(key if event.pool is None else event.pool) or names.of(event, key)
            if (pool := self.pools.get(name)) is None:
                tally.others[KINDS[kind], "forwarded"] += 1
                return (Elsewhere(name, KINDS[kind]),)
            outputs = HANDLERS[kind](pool, event, size, timestamp)
        except Rejection as rejection:
            return self.refuse(rejection, KINDS[kind])
        tally.changed.add(pool)
        if kind is Arrival and timestamp >= 0:
            tally.arrival_times.append(timestamp)
        if outputs and type(last := outputs[-1]) is Rejected:  # some of its jobs were turned down
            tally.others[KINDS[kind], last.reason] += 1
        else:
            tally.applied[kind] += 1
        return outputs or ()
