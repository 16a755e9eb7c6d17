"""Take turns measuring, and print medians with their range."""

import gc
from collections.abc import Callable, Sequence
from statistics import median


def in_turns(rounds: int, **contenders: Callable[[], float]) -> dict[str, list[float]]:
    """Each round measures every contender, so that a slow spell of the machine falls on all alike."""
    results: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            gc.collect()  # or it would pay for freeing the last one's pools
            results[name].append(measure())
    return results


def show(what: str, values: Sequence[float], unit: str) -> None:
    spread = f"({_number(min(values))} to {_number(max(values))})" if len(values) > 1 else ""
    print(f"  {what:58} {_number(median(values)):>11} {unit:10} {spread}".rstrip(), flush=True)


def show_ratio(what: str, ours: Sequence[float], theirs: Sequence[float]) -> None:
    show(what, [a / b for a, b in zip(ours, theirs, strict=True)], "times")


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
