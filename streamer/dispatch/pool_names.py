"""Find the pool that an event is for."""

from collections.abc import Iterable

from streamer.events import Event, Rejection
from streamer.pool import Names
from streamer.text import shown, unknown


class PoolNames:
    def __init__(self, names: Iterable[str]) -> None:
        self._index = Names("pool", names)
        self._names = self._index.names
        self._only = self._names[0] if len(self._names) == 1 else None

    def of(self, event: Event, key: bytes | None = None) -> str:
        """The pool that the event names, else the one that its key names, else the only one."""
        if event.pool is not None:
            name = str(event.pool)
        elif self._only:
            return self._only
        else:
            name = (key or b"").decode("utf-8", "replace")
        if (index := self._index.find(name)) is not None:
            return self._names[index]
        if event.pool is not None:
            raise Rejection("unknown_pool", f"pool: {unknown('pool', name, self._names[:200])}")
        about_key = f", and the key {shown(name)} names none" if name else ""
        raise Rejection("unknown_pool", f"pool: missing; there are {len(self._names)} pools{about_key}")
