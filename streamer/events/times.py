"""An event's `time`, in any of the ways that languages write one."""

from datetime import UTC, datetime

from streamer.events.incoming import Rejection
from streamer.text import shown

_LAST_SECOND = 253_402_300_800  # the end of the year 9999
_YEAR_ONE = -62_135_596_800  # the zero time of Go and .NET, and Python's `datetime.min`
_GO_ZERO_NANOSECONDS = -6_795_364_578_871_345_152  # the year 1 overflows `UnixNano`
_DAY = 86_400


def seconds_of(time: float | str) -> float | None:
    """Seconds since 1970, from ISO 8601 or from epoch seconds, milliseconds, microseconds or nanoseconds.

    It is None for what a language writes in place of a time that was never set. Zero itself is a time:
    only the caller can tell whether its clock began there.
    """
    try:
        number = float(time)
    except ValueError:
        return _written(str(time).strip().upper(), time)
    for units_in_second in (1, 1e3, 1e6, 1e9):
        if abs(number) < _LAST_SECOND * units_in_second:
            seconds = number / units_in_second
            is_unset = seconds < 0 and (abs(seconds - _YEAR_ONE) < _DAY or number == _GO_ZERO_NANOSECONDS)
            return None if is_unset else seconds
    raise _not_a_time(time)


def _written(text: str, time: float | str) -> float | None:
    if not text or text.startswith(("0001-01-01", "0000-")):  # the second is MySQL's
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise _not_a_time(time) from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _not_a_time(time: float | str) -> Rejection:
    expected = "expected ISO 8601, or epoch seconds or milliseconds"
    return Rejection("invalid", f"time: {expected}, got {shown(time)}")
