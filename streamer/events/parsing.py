"""From a record's bytes to a typed event or a `Rejection`.

A clean record costs one call to msgspec. Only a record that it refuses goes on to `careful`.
"""

from collections.abc import Callable
from typing import Any, Literal

import msgspec

from streamer.events.bounds import DECODE_ERRORS
from streamer.events.forgiving import no_jobs
from streamer.events.incoming import Arrival, Event, Reward
from streamer.text import Number, Text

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
