"""The events that go out: assignments, unassigned jobs, and refusals."""

from typing import Annotated, Any, Literal, final

from msgspec import UNSET, Meta, Struct, UnsetType

from streamer.events.incoming import Reason

Nowhere = Literal[
    "unknown_type",
    "no_eligible_server",
    "limit_reached",
    "waited_too_long",
    "queue_full",
    "cancelled",
    "declined",
]
Jobs = Annotated[int, Meta(ge=1)]


class AssignedJob(Struct, gc=False):
    id: str
    payload: Any = UNSET


class Why(Struct, gc=False):
    """What the policy weighed, in the unit of the rewards. An untried pair's bonus may be infinite: null."""

    estimate: float
    bonus: float | None
    prices: dict[str, float]


class Assignment(Struct, tag_field="kind", tag="assignment", gc=False):
    """Jobs of one type for one server. Those with ids take the first positions."""

    id: str
    pool: str
    slot: int
    type: str
    server: str
    count: Jobs
    jobs: list[AssignedJob] | UnsetType = UNSET
    why: Why | UnsetType = UNSET
    by: Literal["policy", "baseline"] | UnsetType = UNSET
    would: str | UnsetType = UNSET
    offer: int | UnsetType = UNSET  # from the second on


@final
class Withdrawn(Struct, tag_field="kind", tag="withdrawn", gc=False):
    """An offer has run out, and its jobs are no longer this server's."""

    assignment: str
    pool: str
    slot: int
    server: str
    count: Jobs
    jobs: list[AssignedJob]


class UnassignedJob(Struct, gc=False):
    id: str
    type: str
    payload: Any = UNSET
    eligible: list[str | int] | UnsetType = UNSET
    exclude: list[str | int] | UnsetType = UNSET
    features: Any = UNSET
    baseline: str | int | UnsetType = UNSET
    retry: bool | UnsetType = UNSET


class Unassigned(Struct, tag_field="kind", tag="unassigned", gc=False):
    """Jobs that could go nowhere. With `kind` changed to arrival, it sends them again."""

    pool: str
    slot: int
    type: str
    count: Jobs
    reason: Nowhere
    jobs: list[UnassignedJob] | UnsetType = UNSET
    counts: dict[str, Jobs] | UnsetType = UNSET
    eligible: list[str | int] | UnsetType = UNSET
    exclude: list[str | int] | UnsetType = UNSET
    rule: str | UnsetType = UNSET  # that left them no server


class Rejected(Struct, tag_field="kind", tag="rejected", gc=False):
    """An event that was turned down. On Kafka it is a dead letter instead."""

    reason: Reason
    detail: str


Output = Assignment | Withdrawn | Unassigned | Rejected
