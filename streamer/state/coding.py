"""Rows as bytes. A row's field names are its shape, which a run of pages spells out only once."""

import zlib
from collections.abc import Iterable
from typing import Any, Final

import msgspec

from streamer.pool import Pool
from streamer.rows import Row, RowKey
from streamer.state.pages import Fields

Shapes = dict[int, tuple[str, ...]]

_encode: Final = msgspec.msgpack.Encoder().encode
_ROW: Final[Any] = tuple[tuple[str, ...], int, list[Any]]
_decode: Final = msgspec.msgpack.Decoder(_ROW).decode


class RowEncoder:
    def __init__(self) -> None:
        self.shapes: Shapes = {}  # replaced and never changed, so that another thread may hold it
        self._by_class: dict[object, int] = {}

    def encode(self, row: Row) -> bytes:
        shape = self._by_class.get(type(row))
        if shape is None:
            shape = self._by_class[type(row)] = zlib.crc32(" ".join(row.FIELDS).encode())
            self.shapes = {**self.shapes, shape: row.FIELDS}
        return _encode((row.key, shape, row.dump()))


def decode_row(data: bytes, shapes: Shapes) -> tuple[RowKey, Fields]:
    key, shape, values = _decode(data)
    return key, dict(zip(shapes[shape], values, strict=True))


def load_rows(pool: Pool, rows: Iterable[tuple[RowKey, Fields]]) -> dict[RowKey, Fields]:
    """Returns those that have lost one of their names."""
    lost, pool.policy.server_changes.is_live = {}, False
    for key, fields in rows:
        row = pool.store.rows.get(key) or pool.make_row(key, fields)
        if row is None:
            lost[key] = fields
        else:
            row.load(fields)
    return lost
