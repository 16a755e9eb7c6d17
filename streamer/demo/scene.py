"""One moment of the demo, read from the worker's committed state."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamer.demo import story
from streamer.lab import World
from streamer.policy import Floats, Policy, Problem, Reading, assess, read

_RECENT_JOBS = 800


class LimitRow(NamedTuple):
    name: str
    allowance: str
    unit: str
    balance: float
    price: float


@dataclass(frozen=True)
class Scene:
    problem: Problem
    reading: Reading
    truth: Floats  # N x M: the mean rewards, which the worker is never told
    recent: Floats  # N x M: where the latest jobs went
    regrets: tuple[float, ...]  # one for each scene so far
    progress: float  # from 0 to 1
    is_after_the_cut: bool
    sent: int

    @property
    def caption(self) -> str:
        return story.AFTER_THE_CUT if self.is_after_the_cut else story.OPENING

    @property
    def assigned(self) -> int:
        return int(self.reading.sent.sum())

    @property
    def rewards(self) -> int:
        return int(self.reading.rewards_seen.sum())

    @property
    def accepted(self) -> float:
        return float(self.reading.reward_sum.sum()) / max(self.rewards, 1)

    @property
    def accepted_if_blind(self) -> float:
        """What the same jobs would be expected to earn if each server got as many, of types by chance."""
        sent = self.reading.sent / max(self.assigned, 1)
        return float(sent.sum(axis=1) @ self.truth @ sent.sum(axis=0))

    def limits(self) -> Iterator[LimitRow]:
        reading = self.reading
        for row, column in np.argwhere(reading.bound):
            rule, limit = self.problem.constraints[row], reading.limit[row, column]
            unit = "cent" if rule.kind.is_money else "job"
            amount = f"{limit:,.0f}" if limit >= 100 else f"{limit:.3g}"
            yield LimitRow(
                name=rule.name if rule.shared else f"{rule.name} of {self.problem.servers[column]}",
                allowance=f"at least {limit:.0%}" if rule.kind.sign < 0 else f"{amount} {unit}s a slot",
                unit=unit,
                balance=reading.balance[row, column],
                price=reading.price[row, column],
            )


class Camera:
    """Makes scenes, and keeps what each needs of those before it."""

    def __init__(self, world: World) -> None:
        self._truth = world.periods[0].scores
        self._regrets: list[float] = []
        self._sent: deque[Floats] = deque()

    def take(self, policy: Policy, progress: float, is_after_the_cut: bool, sent: int) -> Scene:
        reading = read(policy)
        self._regrets.append(assess(policy).regret)
        if not self._sent:
            self._sent.append(np.zeros(reading.sent.shape))
        self._sent.append(reading.sent.astype(float))
        while (reading.sent - self._sent[1]).sum() >= _RECENT_JOBS:
            self._sent.popleft()
        recent = reading.sent - self._sent[0]
        return Scene(
            policy.problem,
            reading,
            self._truth,
            recent,
            tuple(self._regrets),
            progress,
            is_after_the_cut,
            sent,
        )
