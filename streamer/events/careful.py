"""Read the records that a channel's own decoder refuses, or may not be trusted with.

Many producers add a field or two of their own to every event, and a second look at each would cost more
than the decision. So such names are remembered, and given room in twins of the events' structs.
"""

import re
from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any

import msgspec
from msgspec import UNSET, Raw, Struct
from msgspec.structs import astuple

from streamer.events.bounds import DECODE_ERRORS, check_text
from streamer.events.forgiving import Ignored, Remarks, meant, second_look
from streamer.events.incoming import EVENT_TYPES, Arrival, Event, Job
from streamer.events.parsing import ARRIVALS, Channel

_MOST_NAMES = 50
_SIMPLE_NAME = re.compile(r"(?!kind$)[\w@$.-]{1,60}", re.ASCII | re.IGNORECASE)


class CarefulReader:
    """What it remembers changes its speed, and never what it reads."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._originals: dict[type, tuple[Any, int, list[Ignored]]] = {}  # of each twin, with its field count
        self._with_kind: Callable[[bytes], Any] | None = None

    def read(self, data: bytes, channel: Channel, remarks: Remarks) -> Event:
        """What the event has besides, and any of its jobs that cannot be read, is added to `remarks`."""
        try:
            check_text(data)
            if self._with_kind is None:
                return channel.decode(data)
            has_kind = channel is not ARRIVALS and (not channel.may_omit_kind or b'"kind"' in data)
            twin = (self._with_kind if has_kind else self._as_arrival)(data)
            is_arrival = self._originals[type(twin)][0] is Arrival
            if not is_arrival or twin.jobs or twin.counts:
                if is_arrival and twin.jobs:
                    twin.jobs = [self._original(job, remarks) for job in twin.jobs]
                return self._original(twin, remarks)  # type: ignore[no-any-return]
            return channel.decode(data)
        except DECODE_ERRORS:
            pass
        event = second_look(data, channel.may_omit_kind, remarks)
        if len(self._names) < _MOST_NAMES:
            self._remember([remark.name for remark in remarks if isinstance(remark, Ignored)])
        return event

    def _original(self, twin: Any, remarks: Remarks) -> Any:
        shape, count, extras = self._originals[type(twin)]
        values = astuple(twin)
        for place, ignored in enumerate(extras, count):
            if values[place] is not UNSET:
                remarks.append(ignored)
        return shape(*values[:count])

    def _remember(self, names: list[str]) -> None:
        if new := [name for name in names if name not in self._names and _SIMPLE_NAME.fullmatch(name)]:
            self._names = list(dict.fromkeys(self._names + new))[:_MOST_NAMES]
            self._originals.clear()
            twins = {kind: self._twin(shape) for kind, shape in EVENT_TYPES.items()}
            self._as_arrival = msgspec.json.Decoder(twins["arrival"], strict=False).decode
            self._with_kind = msgspec.json.Decoder(reduce(or_, twins.values()), strict=False).decode

    def _twin(self, shape: type[Struct]) -> Any:
        extras = {name: it[1] for name in self._names if not (it := meant(shape, name))[0]}
        fields: list[Any] = [
            (f"extra_{number}", Raw, msgspec.field(name=name, default=UNSET))
            for number, name in enumerate(extras)
        ]
        if shape is Arrival:
            fields.append(("jobs", list[self._twin(Job)] | None, None))  # type: ignore[misc]
        twin = msgspec.defstruct(shape.__name__, fields, bases=(shape,))
        self._originals[twin] = shape, len(shape.__struct_fields__), list(extras.values())
        return twin
