"""A column of dates and times, in the spellings that exports use, as seconds since 1970.

A time with no zone is UTC, as it is in events.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from statistics import median

from streamer.lab.readers.cells import AmbiguousNumber, fold, to_numbers

CLOCK = re.compile(
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(:(?P<second>\d\d([.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(z|utc|gmt)?(?P<zone>[-+]\d\d(:?\d\d)?)?"
)
_DATE = re.compile(r"([a-z]{3,9},? )??(\d{1,4}|[a-z]{3,9})([-/. ])(\d{1,2}|[a-z]{3,9}),?[-/. ](\d{4}|\d\d?)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPREADSHEET_1970 = 25_569  # spreadsheets count days from the end of 1899
_SPREADSHEET_2100 = 73_051
_DAY = 86_400


class UnclearTime(ValueError):
    def __init__(self, cell: str, problem: str) -> None:
        super().__init__(f"{cell!r} {problem}")
        self.cell = cell
        self.problem = problem


def is_date(cell: str) -> bool:
    return not cell.isdigit() and any(_read_date(cell, first) is not None for first in (True, False))


def to_seconds(cells: list[str], time_format: str | None = None) -> list[float]:
    """`time_format` is a strptime pattern, "seconds", or "days" for a spreadsheet's serial numbers."""
    if time_format is not None and time_format not in ("seconds", "days"):
        return _all_or_error(cells, lambda cell: _read_pattern(cell, time_format), f"fit {time_format!r}")
    if time_format is None and any(is_date(cell) for cell in cells[:20]):
        return _from_dates(cells)
    return _from_numbers(cells, time_format)


def _all_or_error(cells: list[str], read: Callable[[str], float | None], goal: str) -> list[float]:
    times = []
    for cell in cells:
        time = read(cell)
        if time is None:
            raise UnclearTime(cell, f"does not {goal}")
        times.append(time)
    return times


def _from_numbers(cells: list[str], unit: str | None) -> list[float]:
    try:
        by_cell = dict(zip(cells, to_numbers(cells, None, point_is_usual=True), strict=True))
    except AmbiguousNumber as error:
        raise UnclearTime(error.cell, "has a decimal or a thousands mark; save it with a point") from error
    numbers = _all_or_error(cells, by_cell.get, "read as a time")
    if unit == "days":
        return [round((days - _SPREADSHEET_1970) * _DAY, 3) for days in numbers]
    if unit == "seconds":
        return numbers
    if min(numbers) >= _SPREADSHEET_1970 and max(numbers) < _SPREADSHEET_2100:
        raise UnclearTime(
            cells[0],
            'may be seconds or a spreadsheet\'s days; save it as a date, or set time_format = "seconds" '
            'or "days" in a scenario',
        )
    per_second = 1
    while median(numbers) / per_second > 1e11:  # milliseconds, microseconds or nanoseconds
        per_second *= 1000
    return [number / per_second for number in numbers]


def _from_dates(cells: list[str]) -> list[float]:
    readings: list[list[float]] = []
    errors: list[UnclearTime] = []
    for read in (lambda cell: _read_date(cell, True), lambda cell: _read_date(cell, False)):
        try:
            readings.append(_all_or_error(cells, read, "read as a date and time"))
        except UnclearTime as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: cells.index(error.cell))
    # Only the gaps between arrivals matter, so two readings that agree on them are as good as one.
    shift = readings[0][0] - readings[-1][0]
    for cell, one, other in zip(cells, readings[0], readings[-1], strict=True):
        if abs(one - other - shift) > 1:
            raise UnclearTime(
                cell,
                "may have its day or its month first; save dates as 2026-01-31, or set a time_format such as "
                '"%d/%m/%Y %H:%M:%S" in a scenario',
            )
    return readings[0]


def _timestamp(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _read_pattern(cell: str, pattern: str) -> float | None:
    try:
        return _timestamp(datetime.strptime(cell, pattern))
    except (ValueError, re.error):
        return None


def _read_date(cell: str, day_first: bool) -> float | None:
    for read in (datetime.fromisoformat, lambda cell: _respell(fold(cell), day_first)):
        try:
            return _timestamp(read(cell))
        except ValueError:
            continue
    return None


def _respell(text: str, day_first: bool) -> datetime:
    date = _DATE.match(text)
    if not date:
        raise ValueError(text)
    _, first, mark, second, third = date.groups()
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha() or not (second.isalpha() or mark == "." or day_first):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    full_year = year if len(year) == 4 else f"20{year}"
    clock = _iso_clock(text[date.end() :].lstrip(" ,t:"))
    return datetime.fromisoformat(f"{full_year}-{month_number:02}-{int(day):02}T{clock}")


def _iso_clock(text: str) -> str:
    clock = CLOCK.fullmatch(text or "0:00")
    if not clock:
        raise ValueError(text)
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    return f"{hour:02}:{clock['minute']}:{clock['second'] or '00'}{clock['zone'] or ''}"
