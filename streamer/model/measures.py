"""An outcome besides the reward, or a formula over outcomes. A linear regression learns it."""

import math
from typing import ClassVar

from streamer.formulas import Formula
from streamer.model.averaging import WILD, was_wild
from streamer.model.encoding.encoder import Encoder
from streamer.model.jobs import Context, Server
from streamer.model.regression import Regression
from streamer.model.settings import ModelSettings
from streamer.rows import Row, Store


class Measure(Row):
    """Where a job that never reports counts as `missing`, every job counts as that until its report comes.
    Otherwise rare events such as chargebacks would be all that is known for a whole timeout."""

    FIELDS: ClassVar[tuple[str, ...]] = ("centre", "jobs", "errors")

    def __init__(
        self,
        store: Store,
        name: str,
        formula: Formula,
        missing: float | None,
        typical: float,
        encoder: Encoder,
        servers: list[Server],
        settings: ModelSettings,
    ) -> None:
        super().__init__(store, ("measure", name))
        self.name = name
        self.formula = formula
        self.missing = missing
        self._encoder = encoder
        self._memory = settings.memory
        families = list(encoder.families.values())
        self.regression = Regression(store, f"measure {name}", families, servers, settings.memory, True)
        self.centre = typical  # what the regression adds to
        self.jobs = 0.0
        self.errors = typical * typical  # squared, with a first guess that counts as one job
        self._predicted = -1  # the version of the keys that the columns are of

    def deviation(self) -> float:
        return math.sqrt(self.errors / (self.jobs + 1.0))

    def mean(self, context: Context, server: Server) -> float:
        keys = self._encoder.encode(context)
        if self._predicted != self._encoder.version:
            self._predicted = self._encoder.version
            self.regression.predict(keys)
        return self.centre + self.regression.log_odds(server.index)

    def learn(
        self, context: Context, server: Server, count: float, value: float, before: float | None
    ) -> None:
        """So many jobs came to `value`. `before` is what they have counted as so far, if anything."""
        regression, self._predicted = self.regression, -1
        is_first = not self.jobs or (self.jobs == 1.0 and before is None and was_wild(self.centre, value))
        if is_first and not self.errors:  # there is no first guess
            self.centre = value
        regression.gather(self._encoder.encode(context), server.index)
        mean = self.centre + regression.mean
        error = value - mean
        most = max(self.deviation(), abs(self.centre)) * math.sqrt(WILD * max(self.jobs, 1.0))
        if most and value != self.missing:  # which is taken back whole when the report comes
            error = min(max(error, -most), most)
        weight, earlier = (count, 0.0) if before is None else (0.0, before - mean)
        variance = 1.0 / (1.0 / regression.variance + weight)
        regression.update(variance * count * (error - earlier), variance)
        kept = self._memory / (self._memory + weight)
        self.errors = max(kept * self.errors + count * (error * error - earlier * earlier), self.errors / 2)
        self.jobs = kept * self.jobs + weight
        self.touch()
        regression.noise = self.errors / (self.jobs + 1.0) or 1.0
        regression.count_reports(weight, self._encoder.level.jobs)
