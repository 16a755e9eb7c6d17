"""All state as one piece of bytes: `POND`, the format, then the pools' pages, compressed."""

import zlib

import msgspec

from streamer.errors import StateError
from streamer.state.pages import FORMAT, check_format

_MAGIC = b"POND"


class Snapshot(msgspec.Struct):
    seed: str  # as text, since msgpack has no integers beyond 64 bits
    pools: dict[str, bytes | list[bytes]]  # a whole page, or a run of pages as the state topic had it

    def pages(self, pool: str) -> list[bytes]:
        saved = self.pools[pool]
        return saved if isinstance(saved, list) else [saved]

    def to_bytes(self) -> bytes:
        return _MAGIC + bytes([FORMAT]) + zlib.compress(msgspec.msgpack.encode(self), 1)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Snapshot":
        header = len(_MAGIC) + 1
        check_format(data[header - 1] if data[: header - 1] == _MAGIC != data else 0)
        try:
            return msgspec.msgpack.decode(zlib.decompress(data[header:]), type=cls)
        except (zlib.error, msgspec.DecodeError) as error:
            raise StateError(f"the snapshot is damaged: {error}") from None
