"""Lengths of time in a scenario or an option: a duration such as "5m", or a number of slots."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from streamer.config import PoolConfig
from streamer.errors import ConfigError
from streamer.lab.worlds.scenario import MOST_SLOTS
from streamer.text import child, seconds_in, shown

_UNITS = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
_MOST_COUNTS = 50_000_000
_IN_SLOTS = {"duration": "slots", "at": "slot", "over": "over_slots"}


def slots_in(length: object, pool: PoolConfig, key: str) -> float:
    slots = -1.0
    with suppress(ValueError):
        slots = float(str(length))
    with suppress(ValueError):
        slots = seconds_in(length, may_be_zero=True) / pool.slot_seconds
    if not slots >= 0:
        raise ConfigError(
            f'{key}: expected a duration such as "90s", "5m", "6h" or "2d", got {shown(length)}'
        )
    check_length(slots, pool, key)
    return slots


def check_length(slots: float, pool: PoolConfig, key: str, remedy: str = "") -> None:
    """A trial keeps a count for each slot and job type."""
    most = min(MOST_SLOTS, max(_MOST_COUNTS // len(pool.job_types), 1_000_000))
    if slots > most:
        longest = f"{spelled_duration(most * pool.slot_seconds)} ({most:,} slots)"
        raise ConfigError(f"{key}: a run lasts at most {longest}; {remedy}raise the pool's slot_seconds")


def spelled_duration(seconds: float) -> str:
    """In the largest unit of which there is a whole number, or else at least two."""
    for unit, size in _UNITS.items():
        if seconds >= 2 * size or seconds == size:
            return f"{seconds / size:,.1f}".removesuffix(".0") + unit
    return f"{seconds:.2g}s"


def count_in_slots(scenario: dict[str, Any], pool: PoolConfig) -> None:
    """Rewrite a scenario's durations as slots. What has the wrong shape is left for `convert` to name."""
    _rename(scenario, "duration", pool, "duration")
    for section, key in (("arrivals", "per"), ("feedback", "delay"), ("service", "time")):
        if isinstance(table := scenario.get(section), dict):
            _convert(table, key, pool, f"{section}.{key}")
    for path, change in _entries(scenario, "changes"):
        _rename(change, "at", pool, f"{path}.at")
    for path, event in _entries(scenario, "events"):
        _rename(event, "at", pool, f"{path}.at")
        _rename(event, "over", pool, f"{path}.over")
        if isinstance(every := event.get("every"), str):
            event["every"] = max(round(slots_in(every, pool, f"{path}.every")), 1)


def _entries(scenario: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(entries := scenario.get(key), list):
        yield from ((f"{key}[{place}]", entry) for place, entry in enumerate(entries) if type(entry) is dict)


def _rename(table: dict[str, Any], key: str, pool: PoolConfig, path: str) -> None:
    if key in table:
        if _IN_SLOTS[key] in table:
            raise ConfigError(f"{path}: expected only one of `{key}` and `{_IN_SLOTS[key]}`")
        slots = round(slots_in(table.pop(key), pool, path))
        table[_IN_SLOTS[key]] = slots if key == "at" else max(slots, 1)


def _convert(table: dict[str, Any], key: str, pool: PoolConfig, path: str) -> None:
    if isinstance(value := table.get(key), str):
        table[key] = slots_in(value, pool, path)
    elif isinstance(value, dict):
        for name in value:
            _convert(value, name, pool, child(path, name))
