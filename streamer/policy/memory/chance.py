"""Random numbers whose whole state is one word of the pool: SplitMix64 (Steele, Lea and Flood, 2014)."""

import numpy as np

from streamer.policy.memory.jit import inlined
from streamer.policy.memory.tables import Record

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


@inlined
def scrambled(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def peek(pool: Record, key: int) -> float:
    """A uniform number in [0, 1) that stays the same for `key` until the next `shuffle`."""
    return float(scrambled(pool.random + np.uint64(key) * _STRIDE) >> np.uint64(11)) / 2.0**53


@inlined
def shuffle(pool: Record) -> None:
    pool.random += np.uint64(0xD1B54A32D192ED03)


@inlined
def draw(pool: Record) -> float:
    """A fresh one, which leaves what `peek` gives as it is."""
    pool.draws += 1
    return peek(pool, -pool.draws)
