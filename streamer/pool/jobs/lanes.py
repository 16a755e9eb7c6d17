"""Find the first waiting job that fits, in a time that hardly grows with the queue.

Jobs that may go to the same servers share a lane. A lane is a tree over their numbers, where each branch
knows the smallest sizes under it, so a branch in which nothing fits is passed over whole.
"""

from collections.abc import Callable

Sizes = tuple[float, ...]
_BITS, _DEPTH = 3, 6


class WaitingLane:
    def __init__(self) -> None:
        self._levels: list[dict[int, Sizes]] = [
            {} for _ in range(_DEPTH + 1)
        ]  # the jobs, then their branches

    def __bool__(self) -> bool:
        return bool(self._levels[0])

    def add(self, number: int, sizes: Sizes) -> None:
        """Numbers only rise."""
        for level in self._levels:
            least = level.get(number)
            level[number] = sizes if least is None else tuple(map(min, least, sizes))
            number >>= _BITS

    def remove(self, number: int) -> None:
        del self._levels[0][number]
        for below, level in zip(self._levels, self._levels[1:], strict=False):
            number >>= _BITS
            if not (twigs := [below[twig] for twig in _twigs(number) if twig in below]):
                del level[number]
            elif (least := tuple(map(min, zip(*twigs, strict=True)))) != level[number]:
                level[number] = least
            else:
                return

    def first(self, fits: Callable[[Sizes], bool]) -> int | None:
        answers: dict[Sizes, bool] = {}

        def under(depth: int, branches: range | list[int]) -> int | None:
            level = self._levels[depth]
            for branch in branches:
                if (sizes := level.get(branch)) is None:
                    continue
                if sizes not in answers:
                    answers[sizes] = fits(sizes)
                if (
                    answers[sizes]
                    and (found := under(depth - 1, _twigs(branch)) if depth else branch) is not None
                ):
                    return found
            return None

        return under(_DEPTH, list(self._levels[_DEPTH]))


def _twigs(branch: int) -> range:
    return range(branch << _BITS, (branch + 1) << _BITS)
