"""The wire: the events that come in and go out, how records are read, and their schemas."""

from streamer.events.bounds import DECODE_ERRORS, TOO_SHORT_TO_NEST, check_text
from streamer.events.careful import CarefulReader
from streamer.events.decisions import (
    AnyLogRecord,
    Closure,
    DecisionRecord,
    Happening,
    RefusalRecord,
    ResultRecord,
    RivalServer,
)
from streamer.events.forgiving import Ignored, Remarks, about_jobs
from streamer.events.incoming import (
    EVENT_TYPES,
    KINDS,
    Accept,
    Arrival,
    BudgetChange,
    Cancel,
    Decline,
    Done,
    Ending,
    Event,
    Failed,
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
    Withdrawn,
)
from streamer.events.parsing import (
    ANYWHERE,
    ARRIVALS,
    FEEDBACK,
    WITH_KIND,
    Channel,
    check_not_empty,
    listed_rewards,
)
from streamer.events.python_values import as_text
from streamer.events.schemas import SHAPES, json_schema
from streamer.events.sources.drafting import Draft, as_key, quoted
from streamer.events.sources.numbers import unreadable_numbers
from streamer.events.sources.reader import Reader
from streamer.events.sources.record import Record, Unavailable
from streamer.events.sources.registry import Registry
from streamer.events.sources.settings import Rule, SourceConfig, check_source, gather_fields, rules_of
from streamer.events.sources.source import Source
from streamer.events.times import seconds_of

__all__ = [
    "ANYWHERE",
    "ARRIVALS",
    "DECODE_ERRORS",
    "EVENT_TYPES",
    "FEEDBACK",
    "KINDS",
    "SHAPES",
    "TOO_SHORT_TO_NEST",
    "WITH_KIND",
    "Accept",
    "AnyLogRecord",
    "Arrival",
    "AssignedJob",
    "Assignment",
    "BudgetChange",
    "Cancel",
    "CarefulReader",
    "Channel",
    "Closure",
    "DecisionRecord",
    "Decline",
    "Done",
    "Draft",
    "Ending",
    "Event",
    "Failed",
    "Happening",
    "Ignored",
    "Job",
    "Name",
    "Nowhere",
    "Output",
    "Reader",
    "Reason",
    "Record",
    "RefusalRecord",
    "Registry",
    "Rejected",
    "Rejection",
    "Remarks",
    "ResultRecord",
    "Reward",
    "RivalServer",
    "Rule",
    "ServerChange",
    "Source",
    "SourceConfig",
    "Unassigned",
    "UnassignedJob",
    "Unavailable",
    "Why",
    "Withdrawn",
    "about_jobs",
    "as_key",
    "as_text",
    "check_not_empty",
    "check_source",
    "check_text",
    "gather_fields",
    "json_schema",
    "listed_rewards",
    "quoted",
    "rules_of",
    "seconds_of",
    "unreadable_numbers",
]
