"""A Bayesian linear predictor over sparse keys, which every outcome is learnt with.

A weight belongs to a job's key and to a column: one for each server, one for each value of servers'
attributes, and one that all servers share. Beliefs
about weights are independent Gaussians, updated by assumed-density filtering (Graepel et al., 2010). A weight
keeps its evidence apart from its prior, so each family's prior variance can be learnt by MacKay's rule
(1992). That is what makes a useless feature cost little.
"""

import math
from typing import ClassVar, Final

from mypy_extensions import i64

from streamer.model.averaging import FEW, GROWTH
from streamer.model.encoding.keys import Family, Key
from streamer.model.encoding.traits import attribute_of
from streamer.model.grid import Grid
from streamer.model.index_map import IndexMap
from streamer.model.jobs import Server
from streamer.rows import Row, Store

MOST_WEIGHTS: Final = 500_000  # past it, only servers' levels are added
SHARED: Final = -1

# Until it is learnt, the prior variance of a server's level is 1. What servers share has so many times more,
# and each step to a feature, a pair or an attribute so many times less.
_PRIOR_RATIO: Final = 6.0
_WIDEST: Final = _PRIOR_RATIO  # where nearly every job succeeds, nothing else bounds a prior


class Prior(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("variance",)

    def __init__(self, store: Store, outcome: str, family: Family, of: str) -> None:
        steps = family.order + (-1 if of == "shared" else 0 if of == "own" else 1)
        self.first = math.pow(_PRIOR_RATIO, -steps)
        self.variance = self.first
        self.squares = 0.0  # MacKay's two sums
        self.determined = 0.0
        super().__init__(store, ("prior", outcome, family.name, of))


class Column:
    """Where one part of a prediction is added up. A server's also adds those of its attributes."""

    def __init__(self, name: str, index: int, priors: list[Prior]) -> None:
        self.name = name
        self.index: i64 = index  # a server's, or below 0
        self.priors = priors  # by family
        self.traits: list[Column] = []
        self.level: Weight | None = None
        self.mean = 0.0
        self.variance = 0.0
        self.prediction = -1  # that those two are of


class Weight(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("precision", "weighted_mean", "is_free")

    def __init__(self, outcome: str, key: Key, column: Column, prior: Prior) -> None:
        self.column = column
        self.prior = prior
        self.precision = 0.0  # of the evidence alone, and its mean times that
        self.weighted_mean = 0.0
        self.is_free = False  # it has been seen to change, so its family says nothing of it
        self.mean = 0.0
        self.variance = 1.0 / (1.0 / prior.variance)  # to the last bit what `refresh` gives after a restore
        self.amount = 0.0  # of its key, in the job that is being learnt from
        super().__init__(key.store, ("weight", outcome, key.family.name, key.name, column.name))
        self.touch()

    def prior_variance(self) -> float:
        return _WIDEST if self.is_free else self.prior.variance

    def refresh(self) -> None:
        self.variance = 1.0 / (self.precision + 1.0 / self.prior_variance())
        self.mean = self.weighted_mean * self.variance

    def believe(self, mean: float, variance: float) -> None:
        """Take the evidence that gives this belief."""
        prior_precision = 1.0 / self.prior_variance()
        self.precision = max(1.0 / variance - prior_precision, 0.0)
        self.weighted_mean = mean * (self.precision + prior_precision)
        self.refresh()
        self.touch()

    def fade(self, kept: float) -> None:
        self.precision *= kept
        self.weighted_mean *= kept
        self.refresh()
        self.touch()


class Regression(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("seen", "refit_at", "faded_at", "noise")

    def __init__(
        self,
        store: Store,
        name: str,
        families: list[Family],
        servers: list[Server],
        memory: float,
        shares: bool,
    ) -> None:
        """`shares` says whether one server's outcomes tell of the others'."""
        self.name = name
        self._memory = memory
        self._shares = shares
        self._families = families
        self._trait_priors: dict[str, list[Prior]] = {}  # by attribute
        self.columns: list[Column] = []  # by a server's index
        self._traits: dict[str, Column] = {}
        self.weights: Grid[Weight] = Grid()
        self._keys: list[Key] = []  # of the latest prediction, and their weights
        self._tables: list[IndexMap[Weight]] = []
        self.predictions = 0
        self.seen = 0.0  # reports
        self.refit_at = 0.0
        self.noise = 1.0  # the unit of all its variances
        self.faded_at = 0.0  # by the pool's count of jobs
        # The latest `gather`: its weights, and the belief about their sum.
        self._gathered: list[Weight] = []
        self._fixed = 0.0  # the part of the mean that is not to be learnt
        self.mean = 0.0
        self.variance = 0.0
        super().__init__(store, ("regression", name))
        self.own_priors = [Prior(store, name, family, "own") for family in families]
        self.shared_priors = [Prior(store, name, family, "shared") for family in families]
        self.shared = Column("", SHARED, self.shared_priors)
        for server in servers:
            self.add_server(server)

    def add_server(self, server: Server) -> None:
        column = Column(server.name, server.index, self.own_priors)
        self.columns[server.index : server.index + 1] = [column]
        self.follow_traits(server)

    def follow_traits(self, server: Server) -> None:
        self.columns[server.index].traits = (
            [self.trait(name) for name in server.traits] if self._shares else []
        )
        self.predictions += 1

    def trait(self, name: str) -> Column:
        if name not in self._traits:
            self._traits[name] = Column(
                name, SHARED - 1 - len(self._traits), self.trait_priors(attribute_of(name))
            )
        return self._traits[name]

    def trait_priors(self, attribute: str) -> list[Prior]:
        if attribute not in self._trait_priors:
            of = f"attribute {attribute}"
            self._trait_priors[attribute] = [
                Prior(self.store, self.name, family, of) for family in self._families
            ]
        return self._trait_priors[attribute]

    def remove_server(self, server: Server) -> None:
        for weight in self.weights.pop_column(server.index):
            self.store.remove(weight)

    def predict(self, keys: list[Key]) -> None:
        """`log_odds` and `column` are then of this job. Each column is added up when it is first asked
        for."""
        self._keys, self._tables = keys, [self.weights.row(key) for key in keys]
        self.predictions += 1

    def column(self, server: int) -> Column:
        return self._filled(self.columns[server])

    def _filled(self, column: Column) -> Column:
        if column.prediction != self.predictions:
            mean = variance = 0.0
            for key, weights in zip(self._keys, self._tables):  # noqa: B905 (mypyc is slow with `strict`)
                weight = weights.get(column.index)
                if weight is None:
                    variance += key.amount * key.amount * column.priors[key.family.index].variance
                else:
                    mean += key.amount * weight.mean
                    variance += key.amount * key.amount * weight.variance
            for trait in column.traits:
                mean += self._filled(trait).mean
                variance += trait.variance
            column.mean, column.variance, column.prediction = mean, variance, self.predictions
        return column

    def log_odds(self, server: int) -> float:
        return self._filled(self.shared).mean + self.column(server).mean

    def weight(self, key: Key, server: int) -> Weight:
        return self.weight_in(key, self.shared if server == SHARED else self.columns[server])

    def weight_in(self, key: Key, column: Column) -> Weight:
        weight = self.weights.row(key).get(column.index)
        if weight is None:
            weight = Weight(self.name, key, column, column.priors[key.family.index])
            self.weights.add(key, column.index, weight)
            if not key.family.index:
                column.level = weight
        return weight

    def gather(self, keys: list[Key], server: int) -> None:
        """Find the weights of a job on one server, and set `mean` and `variance`."""
        self._gathered, own = [], self.columns[server]
        self.mean = self.variance = self._fixed = 0.0
        for key in keys:
            weights = self.weights.row(key)
            self._gather_one(key, weights, own)
            if self._shares:
                self._gather_one(key, weights, self.shared)
            for trait in own.traits:
                self._gather_one(key, weights, trait)

    def _gather_one(self, key: Key, weights: IndexMap[Weight], column: Column) -> None:
        weight = weights.get(column.index)
        if weight is None:
            if self.weights.size >= MOST_WEIGHTS and key.family.index:
                return
            weight = self.weight_in(key, column)
        weight.amount = key.amount
        self._gathered.append(weight)
        self.mean += key.amount * weight.mean
        self.variance += key.amount * key.amount * weight.variance

    def narrow_to(self, key: Key) -> None:
        """Of the gathered weights, only this key's are to learn."""
        own = self.weights.row(key).values()
        if gathered := [weight for weight in self._gathered if weight in own]:
            self._gathered = gathered
            self._fixed = self.mean - math.fsum([weight.mean for weight in gathered])
            self.variance = math.fsum([weight.variance for weight in gathered])

    def update(self, move: float, variance: float, least_variance: float = 0.0) -> None:
        """The gathered sum has moved so far, and has this variance. Each weight takes its part of that."""
        before = self.variance
        step, narrowing = move / before, (before - variance) / (before * before)
        self.mean, self.variance = self._fixed, 0.0
        for weight in self._gathered:
            part = weight.amount * weight.variance
            weight.believe(
                weight.mean + part * step, max(weight.variance - part * part * narrowing, least_variance)
            )
            self.mean += weight.amount * weight.mean
            self.variance += weight.amount * weight.amount * weight.variance

    def count_reports(self, count: float, jobs: float) -> None:
        """`jobs` is the pool's count. Priors are learnt again each time the evidence has grown a little."""
        self.seen += count
        self.touch()
        if jobs - self.faded_at > GROWTH * self._memory:
            # Only reports lead here, so what was learnt outlasts a long break in feedback.
            self._fade(math.exp(-min((jobs - self.faded_at) / self._memory, 1.0)))
            self.faded_at = jobs
        if self.seen >= self.refit_at:
            self.refit()

    def _fade(self, kept: float) -> None:
        self.seen *= kept
        self.refit_at *= kept
        for weight in self.weights.values():
            weight.fade(kept)

    def refit(self) -> None:
        self.refit_at = self.seen + FEW + GROWTH * self.seen
        priors = (
            self.own_priors + self.shared_priors + [it for of in self._trait_priors.values() for it in of]
        )
        for prior in priors:  # the first guess counts as one weight
            prior.squares, prior.determined = prior.first, 1.0
        weights = self.weights.values()
        for weight in weights:
            if not weight.is_free:
                weight.prior.squares += weight.mean * weight.mean / self.noise
                weight.prior.determined += weight.variance * weight.precision
        for prior in priors:
            before, prior.variance = prior.variance, min(prior.squares / prior.determined, _WIDEST)
            if prior.variance != before:
                prior.touch()
        for weight in weights:
            weight.refresh()

    def refresh(self) -> None:
        for weight in self.weights.values():
            weight.refresh()

    def forget(self, key: Key) -> None:
        for weight in self.weights.pop_row(key):
            self.store.remove(weight)
            if weight.column.level is weight:
                weight.column.level = None
