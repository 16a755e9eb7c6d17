"""From a record's bytes, or a dict, to a typed event or a `Rejection`.

A clean record costs one call to msgspec. Only a record that it refuses goes on to `careful`.
"""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, Literal

import msgspec
import numpy as np

from streamer.events.bounds import DECODE_ERRORS, too_deep
from streamer.events.forgiving import no_jobs
from streamer.events.incoming import Arrival, Event, Rejection, Reward
from streamer.text import Number, Text, lenient_text

_as_arrival = msgspec.json.Decoder(Arrival, strict=False).decode
_as_any_kind = msgspec.json.Decoder(Event, strict=False).decode


def _with_or_without_kind(data: bytes) -> Event:
    return _as_any_kind(data) if b'"kind"' in data else _as_arrival(data)


class Channel(msgspec.Struct, frozen=True):
    """The way that a record came in, which says how to read it."""

    decode: Callable[[bytes], Event]  # for what is usual there
    may_omit_kind: bool  # and then the event is an arrival
    source: str = ""  # if it is a source's; then `decode` checks the text itself, and may give no event


ARRIVALS = Channel(_as_arrival, may_omit_kind=True)
FEEDBACK = Channel(_as_any_kind, may_omit_kind=False)
ANYWHERE = Channel(_with_or_without_kind, may_omit_kind=True)


def check_not_empty(arrival: Arrival) -> None:
    """A bare slot or time is enough: it moves the clock."""
    if arrival.counts is None and arrival.jobs is None and arrival.slot is None and arrival.time is None:
        raise no_jobs()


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


def listed_rewards(value: dict[str, Any]) -> Reward | None:
    """A long list is slow to write out as text, and nothing of a report is stored or passed on."""
    try:
        report = msgspec.convert(value, _ListedRewards)
    except DECODE_ERRORS:
        return None
    return Reward(report.pool, report.assignment, None, None, None, report.rewards)


WITH_KIND = Channel(_as_any_kind, may_omit_kind=True)  # for a dict, where looking in the text would cost more


def as_text(value: object) -> bytes:
    """The record that a producer would have sent for a Python value."""
    try:
        if type(value) is not dict and isinstance(value, (bytes, bytearray, memoryview, str)):
            return _escaping_halves(value) if isinstance(value, str) else bytes(value)
        try:
            data = _encode(value)
        except UnicodeEncodeError:
            data = b"null"
        if data.find(b"null") >= 0:  # msgspec writes NaN as null, which would pass for a field left out
            return _escaping_halves(lenient_text(value, _plain_for_json))
        return data
    except (TypeError, ValueError, OverflowError, msgspec.EncodeError) as error:
        raise Rejection("invalid", f"not JSON: {error}") from None
    except RecursionError:
        raise too_deep() from None


def _escaping_halves(text: str) -> bytes:
    return text.encode(errors="backslashreplace")  # which for half an emoji is JSON's own escape


def _plain_for_json(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date) else msgspec.to_builtins(value, enc_hook=_plain)
