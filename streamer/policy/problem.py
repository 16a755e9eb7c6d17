"""A pool as the policies see it: N job types, M servers and K constraints, in numbers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from streamer.limits import Kind

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Constraint:
    name: str
    kind: Kind
    limit: Floats  # M: granted per slot, or the share; NaN where the server is not bound
    max_excess: Floats  # M: the hard limit; infinite where there is none
    cost: Floats  # N x M: a budget's first guesses; NaN where there is none
    shared: bool = False  # one account for all servers: every entry of `limit` and `max_excess` is its value


@dataclass(frozen=True)
class Adaptive:
    memory: int = 1_000_000  # jobs over which old evidence fades
    overshoot: float = 1.0  # scales how far a limit may be passed for a while, which buys reward


@dataclass(frozen=True)
class Paper:
    horizon: int | None = None  # None starts at 1,024 and doubles
    v: float = 2.0
    tightness: float = 0.5
    index: Literal["ucb", "moss"] = "ucb"


@dataclass(frozen=True)
class Problem:
    types: tuple[str, ...]
    servers: tuple[str, ...]
    constraints: tuple[Constraint, ...]
    settings: Adaptive | Paper
