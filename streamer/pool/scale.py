"""Rewards in the user's unit, and as the scores from 0 (worst) to 1 (best) that policies learn."""

from collections.abc import Sequence
from typing import TypeVar

from streamer.config import PoolConfig
from streamer.events import Rejection
from streamer.policy import Floats

Numbers = TypeVar("Numbers", float, Floats)


class Scale:
    def __init__(self, config: PoolConfig) -> None:
        self.worst, best = config.reward_range
        self.width = best - self.worst  # negative where lower is better
        self._low, self._high = sorted(config.reward_range)
        self._rounding = 1e-6 * max(abs(self._low), abs(self._high))  # a few steps of a 32-bit float
        self._clamps = config.out_of_range == "clamp"
        self.is_unit = config.reward_range == (0, 1)

    def score(self, reward: float, field: str = "reward") -> float:
        if not self._low <= reward <= self._high:
            if not (self._clamps or self._low - self._rounding <= reward <= self._high + self._rounding):
                expected = f"a number from {self._low:g} to {self._high:g}"
                raise Rejection("invalid", f"{field}: expected {expected}, got {reward:g}")
            reward = min(max(reward, self._low), self._high)
        return (reward - self.worst) / self.width

    def scores(self, rewards: Sequence[float]) -> Sequence[float]:
        ordered = sorted(rewards)  # quicker than `min` and `max`, as it compares floats directly
        if ordered and self._low <= ordered[0] and ordered[-1] <= self._high:
            return rewards if self.is_unit else [(reward - self.worst) / self.width for reward in rewards]
        return [self.score(reward, f"rewards[{position}]") for position, reward in enumerate(rewards)]

    def reward(self, score: Numbers) -> Numbers:
        return self.worst + score * self.width
