"""A table by index that takes room only for what it has, and is as quick as a list for the lowest indexes."""

from typing import Final, Generic, TypeVar

from mypy_extensions import i64

Value = TypeVar("Value")

_LISTED: Final = 32  # a dict must box and hash an index, which takes five times as long


class IndexMap(Generic[Value]):
    def __init__(self, owner: object = None) -> None:
        self.owner = owner
        self._all: dict[int, Value] = {}
        self._lowest: list[Value | None] = []  # from the index -1 on

    def get(self, index: i64) -> Value | None:
        if 0 <= index + 1 < i64(len(self._lowest)):
            return self._lowest[index + 1]
        return None if -1 <= index < _LISTED else self._all.get(index)

    def put(self, index: int, value: Value) -> None:
        self._all[index] = value
        if -1 <= index < _LISTED:
            self._lowest += [None] * (index + 2 - len(self._lowest))
            self._lowest[index + 1] = value

    def pop(self, index: int) -> Value | None:
        if -1 <= index < len(self._lowest) - 1:
            self._lowest[index + 1] = None
        return self._all.pop(index, None)

    def indexes(self) -> list[int]:
        """Lowest first."""
        return sorted(self._all)

    def values(self) -> list[Value]:
        """In the order that they were put."""
        return list(self._all.values())

    def items(self) -> list[tuple[int, Value]]:
        return list(self._all.items())
