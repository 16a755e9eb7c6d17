"""The wire: the events that come in and go out, how records are read, and their schemas."""

from streamer.events.forgiving import Ignored, Remarks, about_jobs
from streamer.events.incoming import (
    EVENT_TYPES,
    KINDS,
    Arrival,
    BudgetChange,
    Event,
    Job,
    Name,
    Reason,
    Rejection,
    Reward,
    ServerChange,
)
from streamer.events.outgoing import (
    AssignedJob,
    Assignment,
    Nowhere,
    Output,
    Rejected,
    Unassigned,
    UnassignedJob,
    Why,
)
from streamer.events.parsing import ANYWHERE, ARRIVALS, FEEDBACK, Channel, as_record, parse_event
from streamer.events.schemas import SHAPES, json_schema
from streamer.events.times import seconds_of

__all__ = [
    "ANYWHERE",
    "ARRIVALS",
    "EVENT_TYPES",
    "FEEDBACK",
    "KINDS",
    "SHAPES",
    "Arrival",
    "AssignedJob",
    "Assignment",
    "BudgetChange",
    "Channel",
    "Event",
    "Ignored",
    "Job",
    "Name",
    "Nowhere",
    "Output",
    "Reason",
    "Rejected",
    "Rejection",
    "Remarks",
    "Reward",
    "ServerChange",
    "Unassigned",
    "UnassignedJob",
    "Why",
    "about_jobs",
    "as_record",
    "json_schema",
    "parse_event",
    "seconds_of",
]
