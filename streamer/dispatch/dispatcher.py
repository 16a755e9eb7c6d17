"""The public face of the door: dicts in and out, and all state as a snapshot."""

from typing import Any, Self

import msgspec

from streamer.config import Config
from streamer.dispatch.door import Door
from streamer.pool import Pool
from streamer.state import Snapshot, encode_page, load_pages, whole_page
from streamer.text import exact_value


class Dispatcher:
    """The worker's decisions, with no Kafka and no threads.

    The same configuration, seed and events give the same outputs, with or without a restore in between.
    """

    def __init__(self, config: Config, seed: int = 0) -> None:
        self.pools = {name: Pool(name, pool, seed) for name, pool in config.pools.items()}
        self.door = Door(config, self.pools)
        self._seed = seed
        self._shelved: dict[str, bytes] = {}  # the state of pools that the configuration has lost

    def handle(self, event: dict[str, Any] | bytes) -> list[dict[str, Any]]:
        """Apply one event, given as a dict or as a record's bytes. Bad input gives a `rejected` event."""
        results = self.door.take_value(event)
        if not results:
            return []
        outputs: list[dict[str, Any]] = msgspec.to_builtins(list(results), builtin_types=(msgspec.Raw,))
        for output in outputs:
            for job in output.get("jobs", ()):
                if "payload" in job:
                    job["payload"] = exact_value(bytes(job["payload"]))
        return outputs

    def snapshot(self) -> bytes:
        """All state, in a versioned format that every later release opens."""
        pages = {name: encode_page(whole_page(pool)) for name, pool in self.pools.items()}
        return Snapshot(str(self._seed), self._shelved | pages).to_bytes()

    @classmethod
    def restore(cls, config: Config, snapshot: bytes) -> Self:
        """Go on from a snapshot, under the same configuration or a changed one. Raises `StateError`."""
        state = Snapshot.from_bytes(snapshot)
        dispatcher = cls(config, int(state.seed))
        for name, page in state.pools.items():
            if name in dispatcher.pools:
                load_pages(dispatcher.pools[name], [page])
            else:
                dispatcher._shelved[name] = page
        return dispatcher
