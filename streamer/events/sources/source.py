"""One source: which of a topic's records it takes, and the event that it makes of each."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgspec
from msgspec import Raw

from streamer.events.bounds import DECODE_ERRORS
from streamer.events.forgiving import fitted
from streamer.events.incoming import EVENT_TYPES, Arrival, Event, Job, Rejection
from streamer.events.parsing import Channel
from streamer.events.sources.formats import Reader
from streamer.events.sources.paths import Getter, Path
from streamer.events.sources.record import Record, Unavailable
from streamer.events.sources.settings import (
    IN_WORDS,
    NEEDED_IF_MAPPED,
    OF_THE_ARRIVAL,
    SourceConfig,
    fields_of,
    rules_of,
)
from streamer.events.sources.shortcut import shortcut
from streamer.events.times import seconds_of
from streamer.text import PREFIX_BYTES, shown

_convert, _encode = msgspec.convert, msgspec.json.Encoder().encode
_SCHEMA_ID_BYTES = min(PREFIX_BYTES.values())


class Source:
    def __init__(self, name: str, config: SourceConfig, reader: Reader) -> None:
        self.name, self.config, self.reader = name, config, reader
        self.is_of_jobs = config.kind == "arrival"
        self._fields = fields_of(config.kind)
        self._shape: Any = Job if self.is_of_jobs else EVENT_TYPES[config.kind]
        self._rules = rules = rules_of(config)
        self._constants = {
            rule.field: rule.constant for rule in rules if not rule.path and rule.entry is None
        }
        self._getters: list[tuple[str, str | None, Getter]] = [
            (rule.field, rule.entry, self._getter(rule.path, rule.constant))
            for rule in rules
            if rule.path or rule.entry is not None
        ]
        self._needed = config.fields.keys() & NEEDED_IF_MAPPED if self.is_of_jobs else set()
        self._in_words = next((name for name in IN_WORDS if name in config.fields and config.values), "")
        self._meanings = {word.casefold(): it for word, it in config.values.items()} | config.values
        conditions = [(Path(path), _is_among(any_of)) for path, any_of in config.where.items()]
        # A record that its headers or key rule out is never decoded, so it may be of any format.
        self._outer, self._inner = (
            [(self._getter(path), test) for path, test in conditions if path.is_in_value is in_value]
            for in_value in (False, True)
        )
        self._shortcut = shortcut(config, [it for it in conditions if it[0].is_in_value], self._in_words)
        # Where nothing of a record counts but its value, the door tries this first, with no `Record`.
        self.channel: Channel | None = None
        if self._shortcut and config.emit != "original" and not self._outer:
            read = self._shortcut if config.format == "json" else self._decode_and_pick
            self.channel = Channel(read, may_omit_kind=False, source=name)
        self._last_schema: bytes | None = None
        # Headers may have to go on with a job, or may name the value's schema.
        self.heeds_headers = self.is_of_jobs or config.format != "json"

    def _decode_and_pick(self, value: bytes) -> Any:
        """Only for a schema that was just used: `read` alone may wait for the registry."""
        if self._shortcut and value[:_SCHEMA_ID_BYTES] == self._last_schema:
            try:
                return self._shortcut(self.reader.decoded(value, None))
            except (Rejection, Unavailable):
                pass
        return None

    def _getter(self, path: Path | None, constant: Any = None) -> Getter:
        return path.getter(self.reader.read_key) if path else lambda _: constant

    def read(self, record: Record) -> Event | Rejection | None:
        """None for a record that is not for this source. Raises `Unavailable`."""
        try:
            for get, test in self._outer:
                if not test(get(record)):
                    return None
            if self._shortcut and (event := self._shortcut(self.reader.as_json(record))) is not None:
                self._last_schema = record.value[:_SCHEMA_ID_BYTES]
                return event or None
            return self._step_by_step(record)
        except Rejection as rejection:
            return rejection

    def _step_by_step(self, record: Record) -> Event | None:
        self.reader.read_value(record)
        if not all(test(get(record)) for get, test in self._inner):
            return None
        values = self._constants.copy()
        for field, entry, get in self._getters:
            if (value := get(record)) is None or value == "":  # an empty text is how Protobuf says nothing
                if field in self._needed:
                    raise Rejection("invalid", f"{field}: missing")
            elif entry is None:
                values[field] = value
            else:
                values.setdefault(field, {})[entry] = value
        if self.is_of_jobs:
            return self._arrival(values, record.text)
        if self._in_words in values:
            values[self._in_words] = self._meaning(values[self._in_words])
        event: Event = self._typed(values, self._shape)
        return event

    def _arrival(self, values: dict[str, Any], text: bytes) -> Arrival:
        if "payload" in self.config.fields:
            text = _encode(values.pop("payload", None))
        own = {name: values.pop(name) for name in OF_THE_ARRIVAL if name in values}
        arrival: Arrival = self._typed(own, Arrival)
        job = self._typed(values, Job)
        job.payload, arrival.jobs = Raw(text), [job]
        if arrival.time is not None and not seconds_of(arrival.time):
            arrival.time = None
        return arrival

    def _typed(self, values: dict[str, Any], shape: Any) -> Any:
        try:
            return _convert(values, shape, strict=False)
        except DECODE_ERRORS:
            pass  # field by field, then, to read what is nearly right and to name what is not
        for name, field in self._fields.items():
            if field.required and name not in values and shape is not Arrival:
                raise Rejection("invalid", f"{name}: missing")
        return shape(**{name: fitted(it, self._fields[name].type, name) for name, it in values.items()})

    def _meaning(self, value: Any) -> Any:
        word = _as_word(value)
        for spelling in (word, word.strip().casefold()):
            if spelling in self._meanings:
                return self._meanings[spelling]
        if type(value) in (int, float) and not any(map(_is_number, self._meanings)):
            return value
        known = shown(list(self.config.values))
        raise Rejection("invalid", f"{self._in_words}: expected one of `values`, {known}, got {shown(value)}")

    def explained(self, detail: str) -> str:
        """A rejection's detail, which opens with the fields at fault, with the source and their paths."""
        at_fault = detail.partition(":")[0].removeprefix("jobs.").split(", ")
        paths = [
            shown(rule.path.text)
            for rule in self._rules
            if rule.path and any(name in (rule.field, rule.name) for name in map(_bare, at_fault))
        ]
        return f"source {shown(self.name)}{', path ' if paths else ''}{' or '.join(paths)}: {detail}"


def _is_among(values: list[Any]) -> Callable[[Any], bool]:
    words = set(map(_as_word, values))
    return lambda value: (value if type(value) is str else _as_word(value)) in words


def _bare(field: str) -> str:
    """`eligible` of `eligible[1]` or of `eligible of "r-1"`. The id is at fault for a resent job."""
    return "id" if field == "jobs" else field.partition("[")[0].partition(" of ")[0]


def _as_word(value: Any) -> str:
    """So that 1, 1.0 and "1" are alike, as a header can hold only text."""
    if type(value) is str:
        return value
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return _encode(value).decode()


def _is_number(word: str) -> bool:
    with suppress(ValueError):
        float(word)
        return True
    return False
