"""Where hours, days, weeks and months begin, in a time zone."""

from calendar import monthrange
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from streamer.config.limits import Period

_EARLIEST, _LATEST = -6e10, 2.5e11  # the years 68 and 9892


def period_around(moment: float, period: Period, timezone: str, first_day: int = 0) -> tuple[float, float]:
    """Its start and its end, in seconds since 1970."""
    if not _EARLIEST < moment < _LATEST:
        return (-1e30, _EARLIEST) if moment < 0 else (_LATEST, 1e30)
    zone = ZoneInfo(timezone)
    local = datetime.fromtimestamp(moment // 1, zone)
    if period == "hour":  # the hour that comes twice when clocks go back is two periods
        start = moment // 1 - 60 * local.minute - local.second
        return start, start + 3600
    first, after = _days(local.date(), period, first_day)
    start, end = [datetime.combine(day, time(), zone).timestamp() for day in (first, after)]
    return start, end


def _days(day: date, period: Period, first_day: int) -> tuple[date, date]:
    if period == "month":
        month = 12 * day.year + day.month - 1
        month -= day < _day_of(month, first_day)
        return _day_of(month, first_day), _day_of(month + 1, first_day)
    first = day - timedelta((day.weekday() - first_day) % 7 if period == "week" else 0)
    return first, first + timedelta(7 if period == "week" else 1)


def _day_of(months: int, first_day: int) -> date:
    """A month that is too short has its last day."""
    year, month = divmod(months, 12)
    return date(year, month + 1, min(first_day + 1, monthrange(year, month + 1)[1]))
