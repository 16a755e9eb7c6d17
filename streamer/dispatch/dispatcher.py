"""Every pool of a configuration behind one call: an event goes in, and events come out."""

import json
import zlib
from decimal import Decimal
from typing import Any, Self

import msgspec

from streamer.dispatch import saved
from streamer.dispatch.config import Config
from streamer.dispatch.events import Rejection
from streamer.dispatch.outputs import Rejected
from streamer.dispatch.parsing import parse_value
from streamer.dispatch.pool import Pool
from streamer.dispatch.routing import PoolNames, apply
from streamer.errors import StateError

_MAGIC = b"POND"


class _Snapshot(msgspec.Struct):
    seed: str  # as text, since msgpack has no integers beyond 64 bits
    pools: dict[str, bytes]


class Dispatcher:
    """The worker's decisions, with no Kafka and no threads.

    The same configuration, seed and events give the same outputs, with or without a restore in between.
    """

    def __init__(self, config: Config, seed: int = 0) -> None:
        self.pools = {name: Pool(name, pool, seed) for name, pool in config.pools.items()}
        self._seed = seed
        self._pool_of = PoolNames(config.pools).of
        self._shelved: dict[str, bytes] = {}  # the state of pools that the configuration has lost

    def handle(self, event: dict[str, Any] | bytes) -> list[dict[str, Any]]:
        """Apply one event, given as a dict or as a record's bytes. Bad input gives a `rejected` event."""
        try:
            parsed, size = parse_value(event)
            results = apply(self.pools[self._pool_of(parsed)], parsed, size)
        except Rejection as rejection:
            results = [Rejected(rejection.reason, rejection.detail)]
        if not results:
            return []
        outputs: list[dict[str, Any]] = msgspec.to_builtins(results, builtin_types=(msgspec.Raw,))
        for output in outputs:
            for job in output.get("jobs", ()):
                if "payload" in job:
                    job["payload"] = self._payload(job["payload"])
        return outputs

    def _payload(self, text: msgspec.Raw) -> Any:
        try:
            return json.loads(bytes(text))
        except ValueError:  # Python refuses to read an integer of over 4,300 digits in one go
            return json.loads(bytes(text), parse_int=lambda digits: int(Decimal(digits)))

    def snapshot(self) -> bytes:
        """All state, in a versioned format that every later release opens."""
        pools = {name: saved.encode_page(saved.whole_page(pool)) for name, pool in self.pools.items()}
        body = msgspec.msgpack.encode(_Snapshot(str(self._seed), self._shelved | pools))
        return _MAGIC + bytes([saved.FORMAT]) + zlib.compress(body, 1)

    @classmethod
    def restore(cls, config: Config, snapshot: bytes) -> Self:
        """Go on from a snapshot, under the same configuration or a changed one. Raises `StateError`."""
        header = len(_MAGIC) + 1
        saved.check_format(snapshot[header - 1] if snapshot[: header - 1] == _MAGIC != snapshot else 0)
        try:
            state = msgspec.msgpack.decode(zlib.decompress(snapshot[header:]), type=_Snapshot)
        except (zlib.error, msgspec.DecodeError) as error:
            raise StateError(f"the snapshot is damaged: {error}") from None
        dispatcher = cls(config, int(state.seed))
        for name, page in state.pools.items():
            if name in dispatcher.pools:
                saved.load(dispatcher.pools[name], [page])
            else:
                dispatcher._shelved[name] = page
        return dispatcher


class VerbatimDispatcher(Dispatcher):
    """For outputs that go straight back to JSON: payloads stay as the text that came in."""

    def _payload(self, text: msgspec.Raw) -> msgspec.Raw:
        return text
