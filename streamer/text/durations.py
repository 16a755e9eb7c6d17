"""Lengths of time as people write them: "90s", "5m", "1h30m", "2 days"."""

import re
from math import ceil
from typing import Any, TypeAlias

from streamer.errors import ConfigError
from streamer.text.wording import shown

Duration: TypeAlias = Any  # so that `seconds_in` is the one to say what is wrong with it

_UNITS: dict[float, tuple[str, ...]] = {
    0.001: ("ms",),
    1: ("s", "sec", "secs", "second", "seconds"),
    60: ("m", "min", "mins", "minute", "minutes"),
    3600: ("h", "hr", "hrs", "hour", "hours"),
    86_400: ("d", "day", "days"),
    604_800: ("w", "week", "weeks"),
}
_SECONDS_IN = {name: seconds for seconds, names in _UNITS.items() for name in names}
_PART = re.compile(r"\s*([0-9]{1,12}(?:\.[0-9]{1,9})?)\s*([A-Za-z]+)\s*")
_LONGEST = 1e9  # seconds, some thirty years


def seconds_in(duration: object, may_be_zero: bool = False) -> float:
    """Raises `ValueError`, with words that can follow the name of a key."""
    text = duration if isinstance(duration, str) and len(duration) < 100 else ""
    parts = _PART.findall(text)
    # A capital M may be meant for months.
    is_known = all(unit != "M" and unit.lower() in _SECONDS_IN for _, unit in parts)
    if not parts or _PART.sub("", text) or not is_known:
        raise ValueError(f'expected a duration such as "90s", "5m", "6h" or "2d", got {shown(duration)}')
    seconds: float = sum(float(number) * _SECONDS_IN[unit.lower()] for number, unit in parts)
    if seconds > _LONGEST or not (seconds or may_be_zero):
        raise ValueError(f"expected a duration above zero and under 30 years, got {shown(duration)}")
    return seconds


def slots_in(duration: object, slot_seconds: float) -> int:
    """Rounded up. Raises `ValueError` as `seconds_in` does."""
    return max(ceil(seconds_in(duration) / slot_seconds - 1e-9), 1)


def check_duration(duration: object, path: str, may_be_zero: bool = False) -> None:
    try:
        if duration is not None:
            seconds_in(duration, may_be_zero)
    except ValueError as error:
        raise ConfigError(f"{path}: {error}") from None


def spoken(seconds: float) -> str:
    """In the largest unit that it is a whole number of."""
    for size in (86_400, 3600, 60):
        if seconds >= size and seconds % size == 0:
            return f"{seconds / size:.0f}{_UNITS[size][0]}"
    return f"{seconds:g}s"
