"""Users' text, in and out: TOML, JSON and JSON Lines, their bounds, and faults put into words."""

from streamer.text.bounds import (
    MAX_JOBS_IN_EVENT,
    MAX_NESTING,
    MAX_OUTPUT_BYTES,
    MAX_RECORD_BYTES,
    Amount,
    Number,
    Positive,
    Text,
    Whole,
)
from streamer.text.json import exact_value, lenient_text, lenient_value, to_json
from streamer.text.lines import numbered_lines
from streamer.text.mismatch import find_mismatch
from streamer.text.toml import Section, convert, load_toml, parse_toml, read_text
from streamer.text.wording import check_names, child, shown, unknown

__all__ = [
    "MAX_JOBS_IN_EVENT",
    "MAX_NESTING",
    "MAX_OUTPUT_BYTES",
    "MAX_RECORD_BYTES",
    "Amount",
    "Number",
    "Positive",
    "Section",
    "Text",
    "Whole",
    "check_names",
    "child",
    "convert",
    "exact_value",
    "find_mismatch",
    "lenient_text",
    "lenient_value",
    "load_toml",
    "numbered_lines",
    "parse_toml",
    "read_text",
    "shown",
    "to_json",
    "unknown",
]
