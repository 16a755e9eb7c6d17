"""The second look, at a record that is not exactly an event: read what is plain, and name the rest.

It goes field by field, and knows of each event only what its struct says.
"""

import difflib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple, get_args

import msgspec
from msgspec import Raw, Struct

from streamer.events.bounds import DECODE_ERRORS, check_size, check_text, loosely_read
from streamer.events.incoming import EVENT_TYPES, Arrival, Event, Job, Rejection
from streamer.events.times import seconds_of
from streamer.text import (
    as_standard_json,
    find_mismatch,
    hides_half_a_character,
    is_masked,
    masked,
    plain_name,
    shown,
    unmasked,
    unwrapped,
)

_as_fields = msgspec.json.Decoder(dict[str, Raw]).decode
_as_items = msgspec.json.Decoder(list[Raw]).decode
_ZERO_VALUES = (b'""', b"0")  # what a typed language writes for a field that was never set
_LONGEST_NAME = 80


class Ignored(NamedTuple):
    """A field that the event does not have."""

    name: str
    nearest: str  # the field that it may have been meant for, if any

    def __str__(self) -> str:
        hint = f"; the nearest is {shown(self.nearest)}" if self.nearest else ""
        return f"the field {shown(self.name)} is ignored{hint}"


Remarks = list[Ignored | Rejection]  # about an event that is applied all the same: a rejection is of a job


class _Field(NamedTuple):
    type: Any
    decode: Callable[[Any], Any]
    is_required: bool


def second_look(data: bytes, may_omit_kind: bool, remarks: Remarks) -> Event:
    fields = _taken_apart(unwrapped(data))
    kind = _pop_kind(fields, may_omit_kind)
    try:
        event: Event = _read(fields, EVENT_TYPES[kind], "", remarks)
    except Rejection as rejection:
        raise Rejection(rejection.reason, rejection.detail, kind) from None
    if type(event) is Arrival and not event.jobs and not event.counts:
        if faults := [remark for remark in remarks if isinstance(remark, Rejection)]:
            raise Rejection("invalid", about_jobs(faults).detail, kind)
        if remarks and event.jobs is None and event.counts is None:  # more likely misspelt jobs than a tick
            raise no_jobs()
    return event


def no_jobs() -> Rejection:
    detail = "counts, jobs: an arrival needs one of them; any other event needs its `kind`"
    return Rejection("invalid", detail, "arrival")


def about_jobs(faults: list[Rejection]) -> Rejection:
    more = f"; and {len(faults) - 3:,} more" if len(faults) > 3 else ""
    return Rejection(faults[0].reason, "; ".join(fault.detail for fault in faults[:3]) + more)


def _taken_apart(data: bytes) -> dict[str, Raw]:
    check_size(data)
    for mend in (bytes, masked):
        with suppress(*DECODE_ERRORS):
            check_text(text := mend(data))
            return _as_fields(text)
    raise Rejection("invalid", f"expected a JSON object, got {shown(loosely_read(data))}")


def _pop_kind(fields: dict[str, Raw], may_omit_kind: bool) -> str:
    for key in ("kind", "Kind", "KIND"):
        if key in fields:
            kind = _loose(fields[key])
            if isinstance(kind, str) and kind.strip().lower() in EVENT_TYPES:
                del fields[key]
                return kind.strip().lower()
    kind = _loose(fields.pop("kind")) if "kind" in fields else None
    if kind in (None, "") and may_omit_kind:
        return "arrival"
    raise Rejection("invalid", f"kind: expected one of {', '.join(EVENT_TYPES)}, got {shown(kind)}")


def _loose(part: Raw) -> Any:
    try:
        return (
            msgspec.json.decode(part) if not is_masked(bytes(part)) else loosely_read(unmasked(bytes(part)))
        )
    except DECODE_ERRORS:  # such as 1e999
        return loosely_read(bytes(part))


@cache
def _fields_of(shape: type[Struct]) -> dict[str, _Field]:
    return {
        field.name: _Field(field.type, msgspec.json.Decoder(field.type, strict=False).decode, field.required)
        for field in msgspec.structs.fields(shape)
    }


@lru_cache(1_000)
def meant(shape: type[Struct], key: str) -> tuple[str, Ignored]:
    """The field that a key spells in another case, if any, and what to say if it is not read."""
    names = {plain_name(name): name for name in _fields_of(shape)}
    nearest = difflib.get_close_matches(plain_name(key), names, n=1, cutoff=0.75)
    spelt = "" if key.startswith("_") else names.get(plain_name(key), "")  # `_id` is a database's own
    return spelt, Ignored(
        unmasked(key.encode()).decode(errors="replace"), names[nearest[0]] if nearest else ""
    )


def _read(parts: dict[str, Raw], shape: type[Struct], path: str, remarks: Remarks) -> Any:
    fields = _fields_of(shape)
    values = {}
    for key, part in parts.items():
        if key in fields:
            values[key] = _value(part, key, fields[key], path, remarks)
            continue
        name, ignored = meant(shape, key[:_LONGEST_NAME])
        if name and name not in parts and name not in values:
            with suppress(Rejection):  # then it is the producer's own field, and no business of ours
                value = _value(part, name, fields[name], path, remarks)
                if name == "time" and value is not None:
                    seconds_of(value)
                values[name] = value
                continue
        remarks.append(ignored)
    for name, field in fields.items():
        if field.is_required and name not in values:
            raise Rejection("invalid", f"{path}{name}: missing")
    return shape(**{name: value for name, value in values.items() if value is not None})


def _value(part: Raw, name: str, field: _Field, path: str, remarks: Remarks) -> Any:
    """None for a field that counts as left out."""
    text = bytes(part)
    if name == "jobs" and text[:1] == b"[":
        return _jobs(part, remarks)
    if not is_masked(text):
        with suppress(*DECODE_ERRORS):
            return field.decode(part)
    if Raw in get_args(field.type):
        return Raw(as_standard_json(text))
    if text in _ZERO_VALUES and not field.is_required:
        return None
    if hides_half_a_character(text) and name != "features":
        raise Rejection("invalid", f"{path}{name}: has half a character, in {shown(_loose(part))}")
    return fitted(_loose(part), field.type, path + name)


def fitted(value: Any, expected: Any, path: str) -> Any:
    """The value as that type, where one name may stand for a list of one. Raises `Rejection`."""
    for form in (value, [value]) if isinstance(value, str) else (value,):
        with suppress(*DECODE_ERRORS):
            return msgspec.convert(form, expected, strict=False)
    raise Rejection("invalid", find_mismatch(value, expected, path) or f"{path}: not valid: {shown(value)}")


def _jobs(part: Raw, remarks: Remarks) -> list[Job]:
    """One job's fault does not cost the others."""
    jobs = []
    for position, item in enumerate(_as_items(part)):
        path = f"jobs[{position}]"
        try:
            jobs.append(_read(_as_fields(item), Job, path + ".", remarks))
        except DECODE_ERRORS:
            remarks.append(Rejection("invalid", f"{path}: expected a table, got {shown(_loose(item))}"))
        except Rejection as fault:
            remarks.append(fault)
    return jobs
