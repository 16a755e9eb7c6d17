"""The scenario file: what is true of a simulated world, and unknown to the policy.

These classes give the file's shape. `scenario_file` checks its names against a pool.
"""

from typing import Annotated, Literal

from msgspec import Meta, field

from streamer.text import Amount, Number, Section

MOST_SLOTS = 1_000_000

Law = Literal["poisson", "constant", "geometric", "bursty"]
Fraction = Annotated[float, Meta(ge=0, le=1)]
SlotOfRun = Annotated[int, Meta(ge=0)]
Slots = Annotated[int, Meta(ge=1, le=MOST_SLOTS)]
ByName = Number | dict[str, Number]  # one number stands for every name
ByPair = Number | dict[str, ByName]  # by job type, then by server


class Restriction(Section, frozen=True):
    """A share of one type's jobs, which may go only to some servers."""

    type: str
    eligible: list[str]
    share: Fraction = 1.0


class Trace(Section, frozen=True):
    file: str
    time_column: str | None = None
    time_format: str | None = None
    type_column: str | None = None
    mix: ByName | None = None
    encoding: str | None = None


class Arrivals(Section, frozen=True):
    rate: ByName | None = None
    law: Law | None = None
    trace: Trace | None = None
    one_by_one: bool = False
    restricted: list[Restriction] = field(default_factory=list)


class Rewards(Section, frozen=True):
    mean: ByPair
    deviation: Amount | None = None  # without it, a reward is one end of the range or the other


class CostTruth(Section, frozen=True):
    mean: ByPair
    variation: Annotated[float, Meta(ge=0, le=100)] = 0.0  # standard deviation over mean


class Feedback(Section, frozen=True):
    delay: Annotated[float, Meta(ge=0, le=MOST_SLOTS)] = 0.0
    loss: Fraction = 0.0


class Change(Section, frozen=True):
    """New truths from a slot on. The policy is not told, and what is not named stays as it was."""

    slot: SlotOfRun
    rate: ByName | None = None
    rewards: ByPair | None = None
    costs: dict[str, ByPair] = field(default_factory=dict)


class BudgetEvent(Section, frozen=True, tag_field="kind", tag="budget"):
    slot: SlotOfRun
    constraint: str
    add: ByName | None = None
    limit: ByName | None = None
    over_slots: Slots | None = None
    every: Slots | None = None


class ServerEvent(Section, frozen=True, tag_field="kind", tag="server"):
    slot: SlotOfRun
    server: str
    available: bool


class Scenario(Section, frozen=True):
    arrivals: Arrivals
    rewards: Rewards
    slots: Slots | None = None
    costs: dict[str, CostTruth] = field(default_factory=dict)
    feedback: Feedback = field(default_factory=Feedback)
    changes: list[Change] = field(default_factory=list)
    events: list[BudgetEvent | ServerEvent] = field(default_factory=list)
