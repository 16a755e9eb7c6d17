"""What a job will cost for each unit of its size: the first guess, times what the regression has learnt.

Free jobs, such as cache hits, say nothing of the price, so a second regression learns how often they come.
"""

import math
from typing import ClassVar, Final

from streamer.model.averaging import FEW, GROWTH, LONG_RUN, WILD
from streamer.model.encoding.encoder import Encoder
from streamer.model.jobs import Context, Server
from streamer.model.odds import logistic, logistic_update
from streamer.model.regression import Regression
from streamer.rows import Row, Store

_DEAREST: Final = 4.0  # times the expected cost, and more with each report: a dearer one counts as that
_CAUTION: Final = 0.6  # of what a job costs when it costs anything: the least that a hard budget sets aside
_RARELY_FREE: Final = math.log(FEW)  # log-odds that a job is paid for, when the first free one comes


class Costs(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("reports", "mean", "firsts", "has_free_jobs", "guessed")

    def __init__(
        self,
        store: Store,
        budget: str,
        encoder: Encoder,
        servers: list[Server],
        guesses: list[dict[str, float]],
        memory: float,
    ) -> None:
        """`guesses` are by type, and then by server or "*"."""
        super().__init__(store, ("costs", budget))
        self._encoder = encoder
        self._guesses = [{name: row[name] for name in row if name != "*"} for row in guesses]
        self._defaults = [row.get("*", -1.0) for row in guesses]
        families = list(encoder.families.values())
        self.price = Regression(store, f"cost of {budget}", families, servers, memory, False)
        self.paid = Regression(store, f"paid of {budget}", families, servers, memory, False)
        stated = [guess for row in guesses for guess in row.values() if guess > 0.0]
        self.mean_guess = sum(stated) / max(len(stated), 1)
        self.reports = 0.0  # above zero, and their mean
        self.mean = 0.0
        self.firsts: dict[str, float] = {}  # by server: the first such report, which stands in for a guess
        self.has_free_jobs = False
        self.guessed: dict[str, float] = {}  # by server: the price list that its reports were set against
        self._price_lists: dict[str, float] = {}
        self._predicted = -1  # the version of the keys that the columns are of

    def refresh(self) -> None:
        self.price.refresh()
        self.paid.refresh()

    def set_price_list(self, server: Server, digest: float) -> None:
        """An edited price applies at once, so what was learnt beside the old one goes."""
        digest += math.fsum({self.guess(job_type, server) for job_type in range(len(self._guesses))})
        self._price_lists[server.name], self._predicted = digest, -1
        if self.guessed.get(server.name, digest) != digest:
            del self.guessed[server.name]
            self.firsts.pop(server.name, 0.0)
            self.touch()
            for regression in (self.price, self.paid):
                for weight in regression.weights.column(server.index):
                    weight.fade(0.0)

    def remove_server(self, server: Server) -> None:
        for table in (self.firsts, self.guessed, self._price_lists):
            table.pop(server.name, 0.0)
        self.touch()

    def guess(self, job_type: int, server: Server) -> float:
        """Below 0 if there is none."""
        guesses = self._guesses[job_type]
        return guesses[server.name] if guesses and server.name in guesses else self._defaults[job_type]

    def is_known(self, server: Server, guess: float) -> bool:
        return guess >= 0.0 or server.name in self.firsts or self.paid.columns[server.index].level is not None

    def usual(self) -> float:
        """By the first guesses, or by the reports if they are dearer; 0 while it is not known."""
        return max(self.mean_guess, self.mean if self.mean_guess or self.reports >= FEW else 0.0)

    def assumed(self) -> float:
        """For a job with neither a guess nor a report."""
        return self.mean if self.reports else self.mean_guess

    def _base(self, server: Server, guess: float) -> float:
        if guess > 0.0:
            return guess
        return self.firsts.get(server.name, 0.0 if guess == 0.0 else self.assumed())

    def expected(self, context: Context, server: Server, guess: float, is_hard: bool) -> float:
        cost = self._base(server, guess)
        if not (self.reports or self.has_free_jobs):
            return cost
        keys = self._encoder.encode(context)
        if self._predicted != self._encoder.version:
            self._predicted = self._encoder.version
            self.price.predict(keys)
            if self.has_free_jobs:
                self.paid.predict(keys)
        learnt = math.exp(min(self.price.column(server.index).mean, 60.0))
        if self.has_free_jobs and self.paid.columns[server.index].level is not None:
            learnt *= logistic(_RARELY_FREE + self.paid.column(server.index).mean)
        return cost * (max(learnt, _CAUTION) if is_hard else learnt)

    def learn(self, context: Context, server: Server, guess: float, count: float, total: float) -> None:
        """`count` is in jobs of the usual size."""
        keys, self._predicted = self._encoder.encode(context), -1
        self.has_free_jobs = self.has_free_jobs or total <= 0.0
        self.touch()
        if self.has_free_jobs:
            self.paid.gather(keys, server.index)
            good = count if total > 0.0 else 0.0
            move, variance = logistic_update(_RARELY_FREE + self.paid.mean, self.paid.variance, count, good)
            self.paid.update(move, variance, 1.0 / LONG_RUN)
            self.paid.count_reports(count, self._encoder.level.jobs)
        if total > 0.0:
            self._learn_price(context, server, guess, count, total)

    def _learn_price(
        self, context: Context, server: Server, guess: float, count: float, total: float
    ) -> None:
        """By the Gamma distribution with the belief's moments, so that the mean cost comes out unbiased."""
        if server.name not in self.guessed:
            self.guessed[server.name] = self._price_lists[server.name]
        self._drop_wild_first(total / count)
        if guess <= 0.0 and server.name not in self.firsts:
            self.firsts[server.name] = total / count
        price, left = self.price, count
        price.gather(self._encoder.encode(context), server.index)
        expected = self._base(server, guess) * math.exp(price.mean)
        each = min(total / count, expected * (_DEAREST + math.sqrt(1.0 / price.variance + count)))
        while left > 0.0:  # in steps, or independent beliefs would end far less sure than the evidence is
            known, ratio = 1.0 / price.variance, each / (self._base(server, guess) * math.exp(price.mean))
            part = min(left, max(known, 1.0, GROWTH * (count - left)))
            variance = 1.0 / (known + part * (ratio * WILD > 1.0))  # a wild first guess goes in a few steps
            price.update(math.log((known + part * ratio) / (known + part)), variance, 1.0 / LONG_RUN)
            left -= part
        price.count_reports(count, self._encoder.level.jobs)
        self.reports = min(self.reports, LONG_RUN) + count
        self.mean += count * (each - self.mean) / self.reports

    def _drop_wild_first(self, cost: float) -> None:
        """With no guess to check it by, the very first report is unlearnt if the second shows it to be wild.
        Its server would otherwise never be tried again."""
        if self.reports == 1.0 and not self.mean_guess and cost * WILD**2 < self.mean:
            self.firsts = {name: first for name, first in self.firsts.items() if first != self.mean}
            self.mean = cost
