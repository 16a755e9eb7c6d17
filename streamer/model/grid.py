"""A sparse table with a row for each key, and a column for each server or other index."""

from typing import Any, Final, Generic, TypeVar

from streamer.model.encoding.keys import Key
from streamer.model.index_map import IndexMap

Value = TypeVar("Value")

_EMPTY: Final[IndexMap[Any]] = IndexMap()


class Grid(Generic[Value]):
    """Each key holds its own rows, since a job looks up dozens, and a dict takes five times as long."""

    def __init__(self) -> None:
        self._rows: dict[Key, IndexMap[Value]] = {}
        self.size = 0

    def row(self, key: Key) -> IndexMap[Value]:
        """Only to be read."""
        for row in key.rows:
            if row.owner is self:
                return row
        return _EMPTY

    def add(self, key: Key, column: int, value: Value) -> None:
        """To a cell that is empty."""
        row = self.row(key)
        if row is _EMPTY:
            row = self._rows[key] = IndexMap(self)
            key.rows.append(row)
        row.put(column, value)
        self.size += 1

    def values(self) -> list[Value]:
        """Row by row, in the order that they were added."""
        found: list[Value] = []
        for row in self._rows.values():
            found += row.values()
        return found

    def column(self, column: int) -> list[Value]:
        return [value for row in self._rows.values() if (value := row.get(column)) is not None]

    def pop_row(self, key: Key) -> list[Value]:
        row = self._rows.pop(key, _EMPTY)
        key.rows = [other for other in key.rows if other is not row]
        popped = row.values()
        self.size -= len(popped)
        return popped

    def pop_column(self, column: int) -> list[Value]:
        popped = [value for row in self._rows.values() if (value := row.pop(column)) is not None]
        self.size -= len(popped)
        return popped
