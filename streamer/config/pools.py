"""A `[pools.NAME]` table: its shape, what it may leave out, and how its parts must fit."""

from collections import Counter
from typing import Annotated, Any, Literal

from msgspec import Meta, field

from streamer.errors import ConfigError
from streamer.limits import AnyLimit
from streamer.text import Amount, Number, Positive, Section, Text, Whole, child, shown


class AdaptiveConfig(Section, frozen=True, tag_field="kind", tag="adaptive"):
    memory: Annotated[int, Meta(ge=100, le=10**12)] = 1_000_000
    overshoot: Annotated[float, Meta(ge=0.01, le=100)] = 1.0


class PaperConfig(Section, frozen=True, tag_field="kind", tag="paper"):
    horizon: Whole | None = None
    v: Positive = 2.0
    tightness: Amount = 0.5
    index: Literal["ucb", "moss"] = "ucb"


class PoolConfig(Section, frozen=True):
    job_types: list[Text]
    servers: list[Text]
    slot_seconds: Annotated[float, Meta(ge=0.001, le=1e9)] = 1.0
    reward_range: tuple[Number, Number] = (0.0, 1.0)
    out_of_range: Literal["reject", "clamp"] = "reject"
    reward_timeout_slots: Whole = 600
    missing_reward: Literal["ignore"] | Number = "ignore"
    max_slot_gap: Whole = 10_000
    max_open_assignments: Whole = 2_000_000
    hold_feedback: Amount | None = None
    explain: bool = False
    policy: AdaptiveConfig | PaperConfig = field(default_factory=AdaptiveConfig)
    constraints: dict[str, AnyLimit] = {}


def fill_in(table: dict[str, Any]) -> None:
    if isinstance(policy := table.get("policy"), dict):
        policy.setdefault("kind", "adaptive")
    for key in ("job_types", "servers"):
        if isinstance(names := table.get(key), list):
            table[key] = [str(name) if type(name) is int else name for name in names]


def check(pool: PoolConfig, path: str) -> None:
    for key, names in (("job_types", pool.job_types), ("servers", pool.servers)):
        if not names:
            raise ConfigError(f"{path}.{key}: expected at least one name")
        name, times = Counter(names).most_common(1)[0]
        if times > 1:
            raise ConfigError(f"{path}.{key}: {shown(name)} is listed more than once")
    low, high = sorted(pool.reward_range)
    if high - low < 1e-100:
        raise ConfigError(f"{path}.reward_range: expected [worst, best] with two different numbers")
    if pool.missing_reward != "ignore" and not low <= pool.missing_reward <= high:
        raise ConfigError(f"{path}.missing_reward: {pool.missing_reward:g} is outside reward_range")
    for name, constraint in pool.constraints.items():
        constraint.check(pool.job_types, pool.servers, child(f"{path}.constraints", name))
