"""What the regret gauge needs to be told as jobs are sent. `optimum` works out the rest."""

import math
from typing import ClassVar

from streamer.limits import RECENT_SLOTS, Traffic
from streamer.model import Context, Model, Server
from streamer.rows import Row, RowKey, Store


class ClosedPeriod:
    """A period's regret, and the counts at its end by the key of their route or account."""

    def __init__(self, number: int, regret: float, changes: int, marks: dict[RowKey, list[float]]) -> None:
        self.number = number
        self.regret = regret
        self.changes = changes
        self.marks = marks


class Mark(Row):
    """The counts of a route or an account when the open period began."""

    FIELDS: ClassVar[tuple[str, ...]] = ("counts",)

    def __init__(self, store: Store, of: RowKey) -> None:
        super().__init__(store, ("mark", *of))
        self.counts: list[float] = []


class Demand(Row):
    """The recent jobs of one type, with those that found no room."""

    FIELDS: ClassVar[tuple[str, ...]] = ("recent", "recent_at")

    def __init__(self, traffic: Traffic, job_type: str) -> None:
        self._traffic = traffic
        self.recent = 0.0  # as of the slot `recent_at`
        self.recent_at = 0.0
        super().__init__(traffic.store, ("demand", job_type))

    def recent_jobs(self) -> float:
        slots = self._traffic.slots - self.recent_at
        return self.recent * math.exp(-slots / RECENT_SLOTS) if slots > 0.0 else self.recent

    def add(self, jobs: int) -> None:
        self.recent, self.recent_at = self.recent_jobs() + jobs, self._traffic.slots
        self.touch()


class Regret(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("banked", "changes", "period", "period_changes")

    def __init__(self, model: Model, traffic: Traffic, is_by_job: bool) -> None:
        """`is_by_job` says that no fixed routing is the best, so each job's regret is added as it is sent."""
        super().__init__(model.store, ("regret",))
        self._model = model
        self.is_by_job = is_by_job
        self.banked = 0.0
        self.changes = 0  # of limits and availability
        self.period = 0
        self.period_changes = 0  # when it began
        self.marks: dict[RowKey, Mark] = {}
        self.demands = [Demand(traffic, key.name) for key in model.encoder.types]

    def mark(self, of: RowKey) -> Mark:
        if of not in self.marks:
            self.marks[of] = Mark(self.store, of)
        return self.marks[of]

    def unmark(self, of: RowKey) -> None:
        if of in self.marks:
            self.store.remove(self.marks.pop(of))

    def close(self, period: ClosedPeriod) -> None:
        if period.number == self.period:
            self.period, self.period_changes = period.number + 1, period.changes
            self.add(period.regret)
            for of, counts in period.marks.items():
                mark = self.mark(of)
                if mark.counts != counts:
                    mark.counts = counts
                    mark.touch()

    def add(self, regret: float) -> None:
        self.banked += regret
        self.touch()

    def note_change(self) -> None:
        self.changes += 1
        self.touch()

    def note_barred(self, context: Context, eligible: list[Server], count: int) -> None:
        servers = self._model.servers
        if len(eligible) < len(servers):
            allowed = {server.index for server in eligible}
            for server in servers:
                if server.is_available and server.index not in allowed:
                    self._bar(server, context.type, count)

    def note_availability(self, server: Server) -> None:
        """While a server is out, its routes' `barred` lacks all the jobs of their types."""
        self.note_change()
        for job_type, key in enumerate([] if self.is_by_job else self._model.encoder.types):
            self._bar(server, job_type, int(key.jobs if server.is_available else -key.jobs))

    def _bar(self, server: Server, job_type: int, count: int) -> None:
        route = server.route(job_type)
        route.barred += count
        route.touch()
