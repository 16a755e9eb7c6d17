"""The kinds of limit, one to a file: what a user writes for it, and how it behaves."""

from streamer.limits.budget import first_guesses
from streamer.limits.kind import Kind, Known, Limit, Period, Terms
from streamer.limits.known import KINDS_OF_LIMIT, AnyLimit
from streamer.limits.shares import MAX_SHARE, MIN_SHARE

__all__ = [
    "KINDS_OF_LIMIT",
    "MAX_SHARE",
    "MIN_SHARE",
    "AnyLimit",
    "Kind",
    "Known",
    "Limit",
    "Period",
    "Terms",
    "first_guesses",
]
