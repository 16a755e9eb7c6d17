"""From a record's bytes, or a dict, to a typed event or a `Rejection`.

A clean record costs one call to msgspec. Only a record that it refuses gets a second look, which
forgives what is harmless and names the field of what is not.
"""

import codecs
import re
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, Literal

import msgspec
import numpy as np

from streamer.events.incoming import EVENT_TYPES, Arrival, Event, Rejection, Reward
from streamer.text import (
    MAX_NESTING,
    MAX_RECORD_BYTES,
    Number,
    Text,
    find_mismatch,
    lenient_text,
    lenient_value,
    shown,
)

_DECODERS = {kind: msgspec.json.Decoder(shape, strict=False) for kind, shape in EVENT_TYPES.items()}
_ANY_KIND = msgspec.json.Decoder(Event, strict=False)
_DECODE_ERRORS = (ValueError, msgspec.DecodeError, RecursionError)

_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_TOO_SHORT_TO_NEST = 2 * MAX_NESTING
_REGISTRY_PREFIX_BYTES = 5  # a zero, then the schema's id
_LAST_SECOND = 253_402_300_800  # the end of the year 9999


class Channel(msgspec.Struct, frozen=True):
    """The way that a record came in, which says how to read it."""

    decode: Callable[[bytes], Event]  # for what is usual there
    may_omit_kind: bool  # and then the event is an arrival


ARRIVALS = Channel(_DECODERS["arrival"].decode, may_omit_kind=True)
FEEDBACK = Channel(_ANY_KIND.decode, may_omit_kind=False)
ANYWHERE = Channel(_ANY_KIND.decode, may_omit_kind=True)


def parse_event(data: bytes, channel: Channel) -> Event:
    try:
        if len(data) > _TOO_SHORT_TO_NEST or not data.isascii():
            _check_text(data)
        event = channel.decode(data)
    except _DECODE_ERRORS:
        event = _second_look(data, channel.may_omit_kind)
    if type(event) is Arrival and event.jobs is None and event.counts is None:
        _check_empty_arrival(event, data)
    return event


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} is not a JSON value")


_encode = msgspec.json.Encoder(enc_hook=_plain, decimal_format="number").encode


class _ListedRewards(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    kind: Literal["reward"]
    assignment: Text
    rewards: list[Number | bool]
    pool: Text | None = None


def as_record(value: object) -> tuple[bytes, Channel]:
    """The record that a producer would have sent for a Python value, and the way to read it."""
    if type(value) is dict and type(value.get("rewards")) is list:
        try:  # a long list is slow to write out as text, and nothing of a report is stored or passed on
            report = msgspec.convert(value, _ListedRewards)
            event = Reward(pool=report.pool, assignment=report.assignment, rewards=report.rewards)
            return b"", Channel(lambda _: event, may_omit_kind=False)
        except _DECODE_ERRORS:
            pass
    return _as_text(value), ANYWHERE


def _as_text(value: object) -> bytes:
    try:
        if type(value) is not dict and isinstance(value, (bytes, bytearray, memoryview, str)):
            return value.encode() if isinstance(value, str) else bytes(value)
        data = _encode(value)
        if data.find(b"null") >= 0:  # msgspec writes NaN as null, which would pass for a field left out
            return lenient_text(value, _plain_for_json).encode()
        return data
    except (TypeError, ValueError, OverflowError, msgspec.EncodeError) as error:
        raise Rejection("invalid", f"not JSON: {error}") from None
    except RecursionError:
        raise _too_deep() from None


def _plain_for_json(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date) else msgspec.to_builtins(value, enc_hook=_plain)


def seconds_of(time: float | str) -> float:
    """Seconds since 1970, from ISO 8601 or from epoch seconds, milliseconds, microseconds or nanoseconds."""
    try:
        seconds = float(time)
    except ValueError:
        try:
            moment = datetime.fromisoformat(str(time).strip().upper())
        except ValueError:
            seconds = float("nan")
        else:
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    for units_in_second in (1, 1e3, 1e6, 1e9):
        if abs(seconds) < _LAST_SECOND * units_in_second:
            return seconds / units_in_second
    raise Rejection(
        "invalid", f"time: expected ISO 8601, or epoch seconds or milliseconds, got {shown(time)}"
    )


def _check_text(data: bytes) -> None:
    """What msgspec does not check in the parts that it skips: size, encoding and depth."""
    if len(data) > MAX_RECORD_BYTES:
        raise Rejection("too_large", f"the record has {len(data):,} bytes; the limit is {MAX_RECORD_BYTES:,}")
    data.decode()
    if data.count(b"[") + data.count(b"{") > MAX_NESTING:
        brackets = np.frombuffer(_JSON_STRING.sub(b"", data).translate(None, _NOT_BRACKETS), np.uint8)
        opening = (brackets == ord("[")) | (brackets == ord("{"))
        if np.cumsum(opening.astype(np.int8) * 2 - 1, dtype=np.int32).max(initial=0) > MAX_NESTING:
            raise _too_deep()


def _too_deep() -> Rejection:
    return Rejection("too_large", f"the record is nested more than {MAX_NESTING} levels deep")


def _unwrapped(data: bytes) -> bytes:
    if data[:1] == b"\0":
        data = data[_REGISTRY_PREFIX_BYTES:]
    return data.removeprefix(codecs.BOM_UTF8)


def _second_look(data: bytes, may_omit_kind: bool) -> Event:
    data = _unwrapped(data)
    try:
        _check_text(data)
        document = lenient_value(data)
    except UnicodeDecodeError as error:
        raise Rejection("invalid", f"not UTF-8 at byte {error.start}") from None
    except ValueError as error:
        raise Rejection("invalid", f"not JSON: {error}") from None
    except RecursionError:
        raise _too_deep() from None
    if not isinstance(document, dict):
        raise Rejection("invalid", f"expected a JSON object, got {shown(document)}")

    kind = document.get("kind")
    if kind is None and may_omit_kind:
        kind = "arrival"
        data = _without_kind(data)
        document.pop("kind", None)
    if not isinstance(kind, str) or kind not in _DECODERS:
        raise Rejection("invalid", f"kind: expected one of {', '.join(_DECODERS)}, got {shown(kind)}")
    try:
        event: Event = _DECODERS[kind].decode(data)
    except _DECODE_ERRORS as error:
        detail = find_mismatch(document, EVENT_TYPES[kind]) or f"not valid: {shown(str(error))}"
        raise Rejection("invalid", detail, kind) from None
    return event


def _without_kind(data: bytes) -> bytes:
    try:
        fields = msgspec.json.decode(data, type=dict[str, msgspec.Raw])
    except _DECODE_ERRORS:
        return data
    fields.pop("kind", None)
    return _encode(fields)


def _check_empty_arrival(arrival: Arrival, data: bytes) -> None:
    """A bare slot or time moves the clock. With other fields it is more likely a misspelt batch of jobs."""
    try:
        fields = msgspec.json.decode(_unwrapped(data), type=dict[str, msgspec.Raw])
    except _DECODE_ERRORS:
        fields = {"unreadable": msgspec.Raw()}
    timeless = arrival.slot is None and arrival.time is None
    if timeless or fields.keys() - {"kind", *Arrival.__struct_fields__}:
        detail = "counts, jobs: an arrival needs one of them; any other event needs its `kind`"
        raise Rejection("invalid", detail, "arrival")
