"""A job's `features`, read into the values that a policy takes. Nothing in them stops a job being served."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from streamer.policy import Problem, values
from streamer.text import plain_name

_LARGEST = 1e100  # whose square is still a number
_LARGEST_SIZE = 1e15


class Features:
    def __init__(self, problem: Problem) -> None:
        self.declared = [(feature.name, feature.is_number) for feature in problem.features]
        names = [name for name, _ in self.declared]
        self.sizes = sorted({names.index(rule.per) for rule in problem.constraints if rule.per})
        self.none = values.ABSENT * len(names)
        self.unreadable: Counter[str] = Counter()

    def pack(self, given: Any, usual: Sequence[float]) -> bytes:
        """A job with no size is given the usual one now, so that it is refunded as it was charged."""
        if type(given) is not dict:
            self.unreadable.update(name for name, _ in self.declared if given is not None)
            given = {}
        packed = []
        for name, is_number in self.declared:
            value = given.get(name)
            if value is None and (value := _in_another_case(name, given)) is None:
                packed.append(values.ABSENT)
            elif is_number and type(value) in (float, int) and -_LARGEST < value < _LARGEST:
                packed.append(values.pack_number(value))
            elif not is_number and type(value) is str:
                packed.append(values.pack_category(value))
            else:
                packed.append(self._odd(name, value, is_number))
        for place in self.sizes:
            size = values.number_in(packed[place], 0)
            if packed[place] is values.ABSENT or not 0 <= size <= _LARGEST_SIZE:
                packed[place] = values.pack_number(
                    _LARGEST_SIZE if size > 0 else usual[place] or 1.0, is_assumed=True
                )
        return b"".join(packed)

    def _odd(self, name: str, value: Any, is_number: bool) -> bytes:
        try:
            if not is_number and type(value) is not float:
                return values.pack_category(str(value).lower() if type(value) is bool else f"{value:d}")
            if (number := float(value)) - number == 0:
                if is_number:
                    return values.pack_number(min(max(number, -_LARGEST), _LARGEST))
                return values.pack_category(f"{number:.0f}" if number.is_integer() else repr(number))
        except (TypeError, ValueError, OverflowError):
            pass
        self.unreadable[name] += value != ""
        return values.ABSENT

    def sizes_in(self, packed: bytes) -> tuple[float, ...]:
        return tuple([values.number_in(packed, place) for place in self.sizes])

    def of_sizes(self, sizes: tuple[float, ...]) -> bytes:
        """The values of a job that has nothing else."""
        packed = [values.ABSENT] * len(self.declared)
        for place, size in zip(self.sizes, sizes, strict=True):
            packed[place] = values.pack_number(size)
        return b"".join(packed)

    def repack(self, packed: bytes, before: Sequence[tuple[str, bool]]) -> bytes:
        """Values that were packed when `before` was declared."""
        old = {
            feature: packed[at * values.WIDTH : (at + 1) * values.WIDTH] for at, feature in enumerate(before)
        }
        return b"".join(old.get(feature) or values.ABSENT for feature in self.declared)

    def to_resend(self, given: Any) -> dict[str, Any]:
        """What a job that comes out unassigned needs of them to be sent again."""
        found = (
            {name: given.get(name, _in_another_case(name, given)) for name, _ in self.declared}
            if type(given) is dict
            else {}
        )
        return {
            name: value.encode(errors="replace").decode() if type(value) is str else value
            for name, value in found.items()
            if type(value) is str or (type(value) in (int, float, bool) and -(2**63) < value < 2**63)
        }


def _in_another_case(name: str, given: dict[str, Any]) -> Any:
    plain = plain_name(name)
    return next((value for key, value in given.items() if plain_name(key[:600]) == plain), None)
