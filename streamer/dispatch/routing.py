"""Find an event's pool, and apply the event to it, for `Dispatcher` and the worker."""

from collections.abc import Iterable

from streamer.dispatch.arrivals import apply_arrival
from streamer.dispatch.controls import apply_budget_change, apply_server_change
from streamer.dispatch.events import Arrival, BudgetChange, Event, Rejection, Reward, ServerChange
from streamer.dispatch.feedback import apply_reward
from streamer.dispatch.mismatch import shown, unknown
from streamer.dispatch.outputs import Output
from streamer.dispatch.pool import Names, Pool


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
        if (index := self._index.get(name)) is not None:
            return self._names[index]
        if event.pool is not None:
            raise Rejection("unknown_pool", f"pool: {unknown('pool', name, self._names[:200])}")
        about_key = f", and the key {shown(name)} names none" if name else ""
        raise Rejection("unknown_pool", f"pool: missing; there are {len(self._names)} pools{about_key}")


def apply(pool: Pool, event: Event, size: int) -> list[Output]:
    """Raises `Rejection`, and then the pool is as it was."""
    if type(event) is Arrival:
        return apply_arrival(pool, event, size)
    if type(event) is Reward:
        apply_reward(pool, event)
    elif type(event) is BudgetChange:
        apply_budget_change(pool, event)
    elif type(event) is ServerChange:
        apply_server_change(pool, event)
    return []
