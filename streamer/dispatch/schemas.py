"""JSON Schemas of the events. Those that come in are drawn from the very types that parse them.

Events go out as plain dicts, so the types here only describe them; a test holds the two together.
"""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from streamer.dispatch.events import EVENT_TYPES, Reason

Jobs = Annotated[int, Meta(ge=1)]


class AssignedJob(Struct):
    id: str
    payload: Any = UNSET


class Why(Struct):
    """What the policy weighed, in the unit of the rewards. An untried pair's bonus may be infinite: null."""

    estimate: float
    bonus: float | None
    prices: dict[str, float]


class Assignment(Struct, tag_field="kind", tag="assignment"):
    """Jobs of one type for one server. Those with ids take the first positions."""

    id: str
    pool: str
    slot: int
    type: str
    server: str
    count: Jobs
    jobs: list[AssignedJob] | UnsetType = UNSET
    why: Why | UnsetType = UNSET


class UnassignedJob(Struct):
    id: str
    type: str
    payload: Any = UNSET
    eligible: list[str | int] | UnsetType = UNSET


class Unassigned(Struct, tag_field="kind", tag="unassigned"):
    """Jobs that could go nowhere. With `kind` changed to arrival, it sends them again."""

    pool: str
    slot: int
    type: str
    count: Jobs
    reason: Literal["unknown_type", "no_eligible_server", "limit_reached"]
    jobs: list[UnassignedJob] | UnsetType = UNSET
    counts: dict[str, Jobs] | UnsetType = UNSET


class Rejected(Struct, tag_field="kind", tag="rejected"):
    """An event that was turned down. On Kafka it is a dead letter instead."""

    reason: Reason
    detail: str


SHAPES: dict[str, type[Struct]] = {
    **EVENT_TYPES,
    "assignment": Assignment,
    "unassigned": Unassigned,
    "rejected": Rejected,
}


def json_schema(kind: str) -> dict[str, Any]:
    _, parts = msgspec.json.schema_components([SHAPES[kind]])
    schema = parts.pop(SHAPES[kind].__name__)
    if kind == "arrival":
        schema["required"].remove("kind")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        **({"$defs": parts} if parts else {}),
    }
