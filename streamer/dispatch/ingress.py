"""Every record comes in through here, whether from Kafka, a pipe, Python or a simulation."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Final, NamedTuple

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
    check_text,
    listed_rewards,
)
from streamer.pool import Pool, apply, note_rejected

# A record at the ingress, as a bare tuple for speed: its place in the order, itself as its caller has it, its
# value, its channel unless only the caller can read it, its key, and Kafka's timestamp in milliseconds.
Delivery = tuple[int, Any, Any, Channel | None, bytes | None, int]
_NOT_USUAL: Final = (*DECODE_ERRORS, Rejection)
_is_ascii: Final = bytes.isascii  # compiled code would look the method up for each record


class Elsewhere(NamedTuple):
    """The record is for a pool that another worker holds."""

    pool: str
    kind: str  # of the event


class Unusual:
    """A record that must be read again, forwarded, held or refused. It has not been counted."""

    def __init__(
        self,
        text: Any,
        channel: Channel,
        key: bytes | None = None,
        timestamp: int = -1,
        original: Any = None,
        event: Event | None = None,
        source: str = "",
        outputs: list[Output] | None = None,
    ) -> None:
        self.text = text  # the record's bytes, or the payload that a source has made of them
        self.channel = channel
        self.key = key
        self.timestamp = timestamp
        self.original = original  # what `pack` is given if it has to be held
        self.event = event  # if it has been read
        self.source = source
        self.outputs = outputs  # if it has been applied, and some of its jobs were turned down


UNREAD: Final = Unusual(b"", ANYWHERE)  # stands for one that the caller must read itself


class Ingress:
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
        self.tally = Tally(keeps_times=False)  # nobody may ever ask for a new one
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
    ) -> Sequence[Output | Elsewhere]:
        """One record. Bad input gives `Rejected`, and changes no decision."""
        outputs: list[Output] = []
        unusual = self._take_one(record, channel, key, timestamp, original, outputs)
        return outputs if unusual is None else self.take_unusual(unusual)

    def take_usual(self, records: Iterable[Delivery], send: Callable[[Any], None]) -> Unusual | None:
        """Apply records until one is unusual, and return that. `send` gets the others' outputs."""
        for _, original, text, channel, key, timestamp in records:
            if channel is None:
                return UNREAD
            outputs: list[Output] = []
            if (unusual := self._take_one(text, channel, key, timestamp, original, outputs)) is not None:
                return unusual
            for output in outputs:
                send(output)
        return None

    def _take_one(
        self,
        text: Any,
        channel: Channel,
        key: bytes | None,
        timestamp: int,
        original: object,
        outputs: list[Output],
    ) -> Unusual | None:
        """Every record pays for each line here."""
        decode, source, tally = channel.decode, channel.source, self.tally
        event: Any = None
        try:
            if source:
                if not (event := decode(text)):
                    return UNREAD
                if type(event) is Arrival:  # its job goes out as JSON, which may be far longer
                    text = event.jobs[0].payload  # type: ignore[index]
            elif (event := _read(text, decode)) is None:
                return Unusual(text, channel, key, timestamp, original)
            named = self._plainly_named
            pool = (self._only or named.get(key)) if event.pool is None else named.get(event.pool)
            if pool is None or pool.held.size:
                return Unusual(text, channel, key, timestamp, original, event, source)
            apply(pool, event, len(text), timestamp, outputs)
        except Rejection:  # the long way will meet it again, and answer it
            return Unusual(text, channel, key, timestamp, original, event, source)
        if outputs and type(outputs[-1]) is Rejected:
            return Unusual(text, channel, key, timestamp, original, event, source, outputs)
        if type(event) is Arrival:
            tally.note_arrival(timestamp)
        tally.accept(event)
        tally.changed.add(pool)
        if source:
            tally.read_by[source] += 1
        return None

    def take_unusual(self, record: Unusual) -> Sequence[Output | Elsewhere]:
        """The long way, which serves any record."""
        pool, event, source, tally = None, record.event, record.source, self.tally
        remarks: Remarks = []
        outputs = record.outputs or []
        if source:
            tally.read_by[source] += 1
        try:
            if event is None:
                event = self._careful.read(record.text, record.channel, remarks)
            kind = type(event)
            if type(event) is Arrival:
                check_not_empty(event)  # here, so that it is not forwarded for nothing
            if (pool := self.pools.get(name := self._pool_of(event, record.key))) is None:
                tally.count(KINDS[kind], "forwarded", source)
                return (Elsewhere(name, KINDS[kind]),)
            if not outputs:
                apply(pool, event, len(record.text), record.timestamp, outputs)
        except Rejection as rejection:
            self._heed(remarks, [])
            if pool and event and self.holding.can_hold(pool, event, rejection, source):
                return self.holding.hold(pool, event, source, record.original, tally)
            if pool and event and note_rejected(pool, event):
                tally.changed.add(pool)
            return self.refuse(rejection, KINDS[type(event)] if event else rejection.kind, source)
        tally.changed.add(pool)
        if remarks:
            outputs = self._heed(remarks, outputs or [])
        if outputs and type(outputs[-1]) is Rejected:  # some of its jobs were turned down
            self._note_rejected(outputs[-1], KINDS[kind], source)
        else:
            tally.accept(event)
        if kind is Arrival:
            tally.note_arrival(record.timestamp)
        if pool.held.size:
            return self.holding.follow(pool, event, outputs or (), tally)
        return outputs or ()

    def take_value(self, value: object) -> Sequence[Output | Elsewhere]:
        """The same for a Python value, such as a dict."""
        channel = ANYWHERE
        if type(value) is dict and "kind" in value:
            channel = WITH_KIND
            if "rewards" in value and type(value["rewards"]) is list and (report := listed_rewards(value)):
                return self.take_unusual(Unusual(b"", channel, None, -1, None, report))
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
            unusual = Unusual(text, ANYWHERE, None, record.timestamp, original, reading, source.name)
            return self.take_unusual(unusual)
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


def _read(text: bytes, decode: Callable[[bytes], Event]) -> Event | None:
    """None if it needs a second look."""
    try:
        if len(text) > TOO_SHORT_TO_NEST or not _is_ascii(text):
            check_text(text)
        return decode(text)
    except _NOT_USUAL:
        return None
