"""A path into a record: `a.b.0`, `@key`, `@key.a`, `@timestamp` or `@headers.NAME`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec

from streamer.errors import ConfigError
from streamer.events.bounds import DECODE_ERRORS
from streamer.events.sources.record import Record
from streamer.text import shown

Getter = Callable[[Record], Any]  # None where the record has nothing


class Path(NamedTuple):
    text: str

    @property
    def is_in_value(self) -> bool:
        return self.text.partition(".")[0] not in ("@key", "@timestamp", "@headers")

    def check(self, setting: str) -> None:
        head, _, rest = self.text.partition(".")
        is_misspelt = head.startswith("@") and self.is_in_value
        if not head or is_misspelt or (head == "@headers" and not rest) or (head == "@timestamp" and rest):
            forms = "a.b.0, @key, @timestamp or @headers.NAME"
            hint = f", or {shown('$.' + self.text)} for a field of that name" if is_misspelt else ""
            raise ConfigError(f"{setting}: expected a path such as {forms}{hint}; got {shown(self.text)}")

    def getter(self, read_key: Callable[[Record], Any]) -> Getter:
        head, _, rest = self.text.partition(".")
        if head == "@timestamp":
            return lambda record: record.timestamp if record.timestamp >= 0 else None
        if head == "@headers":
            return lambda record: plain_value(record.header(rest))
        if head == "@key":
            inner = rest.split(".") if rest else []
            return lambda record: _search(read_key(record), inner)
        steps = [] if self.text == "$" else self.text.removeprefix("$.").split(".")

        def get(record: Record) -> Any:
            value = record.document
            try:
                for step in steps:
                    value = value[step]
            except (KeyError, TypeError):
                return _search(record.document, steps)
            return value

        return get


def _search(value: Any, steps: Sequence[str]) -> Any:
    """Beyond plain nesting: a place in a list, a name that has dots in it, and JSON within a string."""
    if not steps:
        return value
    if isinstance(value, str) and value.lstrip()[:1] in ("{", "["):
        with suppress(*DECODE_ERRORS):
            value = msgspec.json.decode(value)
    if isinstance(value, list) and steps[0].isdecimal() and int(steps[0]) < len(value):
        return _search(value[int(steps[0])], steps[1:])
    if isinstance(value, dict):
        for taken in range(1, len(steps) + 1):
            name = ".".join(steps[:taken])
            if name in value and (found := _search(value[name], steps[taken:])) is not None:
                return found
    return None


def plain_value(data: bytes | None) -> str | int | None:
    """A key or a header: text if it is, a number as Java's serializers write one, or else hexadecimal."""
    if data is None:
        return None
    with suppress(UnicodeDecodeError):
        if b"\0" not in data:
            return data.decode()
    return int.from_bytes(data, signed=True) if len(data) in (4, 8) else data.hex()
