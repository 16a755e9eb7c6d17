"""One source: which of a topic's records it takes, and the event that it makes of each."""

from contextlib import suppress
from typing import Any

import msgspec
from msgspec import Raw

from streamer.events.bounds import DECODE_ERRORS
from streamer.events.forgiving import fitted
from streamer.events.incoming import EVENT_TYPES, Arrival, Event, Job, Rejection
from streamer.events.sources.formats import Reader
from streamer.events.sources.paths import Getter, Path
from streamer.events.sources.record import Record
from streamer.events.sources.settings import IN_WORDS, OF_THE_ARRIVAL, SourceConfig, fields_of, rules_of
from streamer.events.times import seconds_of
from streamer.text import shown

_convert = msgspec.convert
_NEEDED_IF_MAPPED = ("id", "type", "pool")  # a default for these would send a job astray


class Source:
    def __init__(self, name: str, config: SourceConfig, reader: Reader) -> None:
        self.name, self.config, self.reader = name, config, reader
        self._fields = fields_of(config.kind)
        self._shape: Any = Job if config.kind == "arrival" else EVENT_TYPES[config.kind]
        self._rules = rules = rules_of(config)
        self._getters: list[tuple[str, str | None, Getter]] = [
            (rule.field, rule.entry, self._getter(rule.path, rule.constant))
            for rule in rules
            if rule.path or rule.field != "pool"
        ]
        self._pool = next((rule.constant for rule in rules if rule.field == "pool"), None)
        self._has_more_than_a_job = any(
            field in (*OF_THE_ARRIVAL, "payload") for field, _, _ in self._getters
        )
        self._needed = {
            field for field, _, _ in self._getters if self._shape is Job and field in _NEEDED_IF_MAPPED
        }
        self._in_words = next((name for name in IN_WORDS if name in config.fields and config.values), "")
        self._meanings = {word.casefold(): it for word, it in config.values.items()} | config.values
        conditions = [(Path(path), {_as_word(it) for it in any_of}) for path, any_of in config.where.items()]
        # A record that its headers or key rule out is never decoded, so it may be of any format.
        self._outer, self._inner = (
            [(self._getter(path), words) for path, words in conditions if path.is_in_value is in_value]
            for in_value in (False, True)
        )

    def _getter(self, path: Path | None, constant: Any = None) -> Getter:
        return path.getter(self.reader.read_key) if path else lambda _: constant

    def read(self, record: Record) -> Event | Rejection | None:
        """None for a record that is not for this source. Raises `Unavailable`."""
        try:
            for get, words in self._outer:
                if _as_word(get(record)) not in words:
                    return None
            self.reader.read_value(record)
            for get, words in self._inner:
                if _as_word(get(record)) not in words:
                    return None
            return self._event(record)
        except Rejection as rejection:
            return rejection

    def _event(self, record: Record) -> Event:
        values: dict[str, Any] = {}
        for field, entry, get in self._getters:
            if (value := get(record)) is None or value == "":  # an empty text is how Protobuf says nothing
                if field in self._needed:
                    raise Rejection("invalid", f"{field}: missing")
            elif entry is None:
                values[field] = value
            else:
                values.setdefault(field, {})[entry] = value
        if self._shape is not Job:
            if self._in_words in values:
                values[self._in_words] = self._meaning(values[self._in_words])
            event: Event = self._typed(values)
            event.pool = event.pool or self._pool
            return event
        arrival, payload = Arrival(pool=self._pool), record.text
        if self._has_more_than_a_job:
            payload = self._beside_the_job(arrival, values) or payload
        job = self._typed(values)
        job.payload, arrival.jobs = Raw(payload), [job]
        return arrival

    def _beside_the_job(self, arrival: Arrival, values: dict[str, Any]) -> bytes | None:
        """Move the arrival's own fields to it, and return the payload if it has a path."""
        for name in OF_THE_ARRIVAL:
            if name in values:
                setattr(arrival, name, fitted(values.pop(name), self._fields[name].type, name))
        if arrival.time is not None and not seconds_of(arrival.time):
            arrival.time = None
        return msgspec.json.encode(values.pop("payload", None)) if "payload" in self.config.fields else None

    def _typed(self, values: dict[str, Any]) -> Any:
        try:
            return _convert(values, self._shape, strict=False)
        except DECODE_ERRORS:
            pass
        for name, field in self._fields.items():
            if field.required and name not in values:
                raise Rejection("invalid", f"{name}: missing")
        return self._shape(**{name: fitted(it, self._fields[name].type, name) for name, it in values.items()})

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


def _bare(field: str) -> str:
    """`eligible` of `eligible[1]` or of `eligible of "r-1"`. The id is at fault for a resent job."""
    return "id" if field == "jobs" else field.partition("[")[0].partition(" of ")[0]


def _as_word(value: Any) -> str:
    """So that 1, 1.0 and "1" are alike, as a header can hold only text."""
    if type(value) is str:
        return value
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return msgspec.json.encode(value).decode()


def _is_number(word: str) -> bool:
    with suppress(ValueError):
        float(word)
        return True
    return False
