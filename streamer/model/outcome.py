"""One outcome from 0 to 1, such as the reward: its logistic regression, its delays and its health."""

import math
from typing import ClassVar, Final

from streamer.model.averaging import GROWTH, LONG_RUN, WILD
from streamer.model.delays import DelayTable, bin_of
from streamer.model.encoding.encoder import Encoder
from streamer.model.health.health import Health
from streamer.model.health.segments import Segment
from streamer.model.jobs import Attempt, Context, Server
from streamer.model.odds import logistic, logistic_update
from streamer.model.regression import Regression
from streamer.model.settings import ModelSettings
from streamer.rows import Row, Store

_LEAST_NOISE: Final = 0.05  # of a coin flip's: steady marks that move by a hair have not changed


class Noise(Row):
    """How much outcomes vary around their predictions. A mark counts as so many coin flips as that says."""

    FIELDS: ClassVar[tuple[str, ...]] = ("weight", "total", "squares", "errors")

    def __init__(self, store: Store, outcome: str, server: str) -> None:
        self.weight = 0.0
        self.total = 0.0
        self.squares = 0.0
        self.errors = 0.0  # squared
        super().__init__(store, ("noise", outcome, server))

    def add(self, weight: float, total: float, squares: float, mean: float) -> None:
        kept = LONG_RUN / (LONG_RUN + abs(weight))
        self.weight = self.weight * kept + weight
        self.total = self.total * kept + total
        self.squares = self.squares * kept + squares
        self.errors = max(self.errors * kept + squares - 2 * mean * total + weight * mean * mean, 0.0)
        self.touch()

    def of_a_coin(self, usual: float) -> float:
        """As a part of a coin flip's variance, which is exactly 1 while every outcome is 0 or 1."""
        return max(
            (self.errors + usual / 2) / (self.errors + max(self.total - self.squares, 0.0) + 0.5),
            _LEAST_NOISE,
        )

    def mean(self) -> float:
        total = max(self.total, 0.0)
        return (total + 0.5) / (max(self.weight, total) + 1.0)

    def deviation(self) -> float:
        mean = self.mean()
        return math.sqrt(max((self.squares + 0.5) / (max(self.weight, 0.0) + 1.0) - mean * mean, 1e-8))


class Outcome:
    def __init__(
        self,
        store: Store,
        name: str,
        encoder: Encoder,
        servers: list[Server],
        settings: ModelSettings,
        missing: float,
    ) -> None:
        """`missing` is what a job counts as if it is never reported, or below 0 if it is left out."""
        self._encoder = encoder
        self.missing = missing
        self._bins = bin_of(settings.timeout) + 1
        self.regression = Regression(
            store, name, list(encoder.families.values()), servers, settings.memory, True
        )
        self.health = Health(store, self.regression, servers, settings.slot_seconds, missing >= 0.0)
        self.usual_delays = DelayTable(store, name, "", self._bins, missing)
        self.usual_noise = Noise(store, name, "")
        self.delays: list[DelayTable] = []  # by a server's index
        self.noises: list[Noise] = []
        for server in servers:
            self.add_server(server)

    def add_server(self, server: Server) -> None:
        store, name, at = self.regression.store, self.regression.name, server.index
        self.delays[at : at + 1] = [DelayTable(store, name, server.name, self._bins, self.missing)]
        self.noises[at : at + 1] = [Noise(store, name, server.name)]
        self.delays[at].refresh()

    def remove_server(self, server: Server) -> None:
        self.regression.store.remove(self.delays[server.index])
        self.regression.store.remove(self.noises[server.index])
        self.health.remove_server(server)

    def refresh(self) -> None:
        self.regression.refresh()
        self.health.refresh()
        for table in (self.usual_delays, *self.delays):
            table.refresh()

    def noise(self, server: Server) -> float:
        return self.noises[server.index].of_a_coin(self.usual_noise.of_a_coin(1.0))

    def delays_of(self, server: Server) -> DelayTable:
        table = self.delays[server.index]
        table.fit(self.usual_delays)
        return table

    def segments_of(self, context: Context, server: Server) -> list[Segment]:
        self._encoder.encode(context)
        return self.health.segments_of(self._encoder.segments, server)

    def mean_of(self, context: Context, server: Server) -> float:
        self.regression.gather(self._encoder.encode(context), server.index)
        return logistic(self.regression.mean)

    def enter_bin(self, server: Server, place: int, count: float) -> None:
        """Unreported jobs have reached this age, and so have left the one before."""
        own = self.delays[server.index]
        own.enter(place, count)
        self.usual_delays.enter(place, count)
        if place:
            own.enter(place - 1, count)
            self.usual_delays.enter(place - 1, count)

    def follow_delays(self, tick: int) -> None:
        """Until it is known how late the slower kind of report comes, means are too far off to watch."""
        table = self.usual_delays
        if table.is_skewed and table.unreached and tick + table.unreached > self.health.watched_from:
            self.health.watched_from = tick + table.unreached
            self.health.touch()

    def note_report(self, server: Server, age: int, count: float, total: float) -> None:
        self.delays[server.index].report(bin_of(age), count, total)
        self.usual_delays.report(bin_of(age), count, total)

    def learn(
        self,
        attempt: Attempt,
        segments: list[Segment],
        weight: float,
        total: float,
        squares: float,
        tick: int,
        is_imputed: bool = False,
    ) -> bool:
        """Add evidence, of which some may be taken back. Returns whether the model took it, and no outage."""
        server, regression = attempt.server, self.regression
        mean, noise = self.mean_of(attempt.context, server), self.noise(server)
        uncertainty = weight * regression.variance * mean * (1.0 - mean) / noise
        if not self.health.admits(segments, attempt.tick, regression.mean, noise, weight, total, tick):
            return False
        self.noises[server.index].add(weight, total, squares, mean)
        self.usual_noise.add(weight, total, squares, mean)
        if attempt.context.is_retry:  # it is a harder job, so it must not spoil its server's standing
            regression.narrow_to(self._encoder.retry)
        self._update(weight, total, noise)
        if segments and not attempt.context.is_retry:
            # A change shows against a record. A batch that is large beside that mostly shows the record's
            # luck.
            record = math.inf
            for segment in segments:
                record = min(record, segment.reports)
            trust = 1.0 / (1.0 + max(uncertainty + weight / (record + 1e-9), 0.0))
            if attempt.tick < self.health.watched_from:
                trust = 0.0
            self.health.watch(segments, mean, noise, weight, total, trust, tick, is_imputed)
            if not segments[0].has_succeeded and not self.usual_delays.is_skewed:
                self.health.watch_newcomer(segments[0], self.usual_noise.mean(), tick)
        regression.count_reports(max(weight, 0.0), self._encoder.level.jobs)
        return True

    def _update(self, weight: float, total: float, noise: float) -> None:
        """Many outcomes go in steps, or independent beliefs would end far less sure than the evidence is."""
        regression, left = self.regression, 1.0
        while left > 0.0:
            part = left
            if weight > 1.0:
                mean = logistic(regression.mean)
                known = noise / (regression.variance * mean * (1.0 - mean))
                part = min(left, max(GROWTH * max(known, weight * (1.0 - left)), 1.0) / weight)
            move, variance = logistic_update(
                regression.mean, regression.variance, part * weight / noise, part * total / noise
            )
            if not 0.0 <= total <= weight:
                # Taking evidence back does not level off as a mean nears 0 or 1, so it could run away.
                most = max(abs(regression.mean), math.log(WILD))
                move = min(max(move, -most - regression.mean), most - regression.mean)
            regression.update(move, variance)
            left -= part
