"""What came through the ingress."""

import logging
from collections import Counter, defaultdict

from streamer.events import KINDS, Arrival, Event, Ignored, Reward
from streamer.pool import Pool

_MOST_FIELDS_NAMED = 100
_logger = logging.getLogger("streamer")


class Tally:
    """What came in, and which pools it changed."""

    def __init__(self, keeps_times: bool = True) -> None:
        self.changed: set[Pool] = set()
        self._arrivals = self._rewards = 0  # accepted; most events are these, and a field is quick to count
        self.others: Counter[tuple[str, str]] = Counter()
        self.read_by: dict[str, int] = defaultdict(int)  # by source; held feedback is read again later
        self.by_source: Counter[tuple[str, str]] = Counter()  # and outcome, of those that were not accepted
        self.ignored: Counter[str] = Counter()  # fields, by the nearest that the event has
        self.arrival_times: list[int] = []  # negative where a record has no timestamp
        self._keeps_times = keeps_times

    def accept(self, event: Event) -> None:
        if type(event) is Arrival:
            self._arrivals += 1
        elif type(event) is Reward:
            self._rewards += 1
        else:
            self.others[KINDS[type(event)], "accepted"] += 1

    def note_arrival(self, timestamp: int) -> None:
        if self._keeps_times:
            self.arrival_times.append(timestamp)

    def count(self, kind: str, outcome: str, source: str) -> None:
        """An event that was not accepted. `source` is empty for one of our own."""
        self.others[kind, outcome] += 1
        if source:
            self.by_source[source, outcome] += 1

    @property
    def outcomes(self) -> Counter[tuple[str, str]]:
        """How many events there were of each kind and outcome."""
        accepted = {("arrival", "accepted"): self._arrivals, ("reward", "accepted"): self._rewards}
        return Counter(accepted) + self.others

    @property
    def source_outcomes(self) -> Counter[tuple[str, str]]:
        """The same for each source."""
        accepted = Counter({(source, "accepted"): count for source, count in self.read_by.items()})
        for (source, _), count in self.by_source.items():
            accepted[source, "accepted"] -= count
        return accepted + self.by_source


class IgnoredLog:
    """Names each ignored field once."""

    def __init__(self) -> None:
        self._named: dict[int, set[Ignored]] = {logging.INFO: set(), logging.WARNING: set()}

    def note(self, ignored: Ignored) -> None:
        level = logging.WARNING if ignored.nearest else logging.INFO
        if ignored not in (named := self._named[level]) and len(named) < _MOST_FIELDS_NAMED:
            named.add(ignored)
            _logger.log(level, "%s", ignored, extra={"event": "ignored", "fields": {"detail": str(ignored)}})
