"""A limit's `cost` or `per` formula. Where it is unknown, the usual amount on that server stands in."""

import math
import zlib
from typing import ClassVar, Final

from streamer.formulas import Formula
from streamer.limits.meter import Meter
from streamer.model import LONG_RUN, WILD, Context, Model, Server, was_wild
from streamer.rows import Row

_LARGEST: Final = 1e100
_NO_RESULTS: Final[dict[str, object]] = {}


class UsualAmount(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("jobs", "mean")

    def __init__(self, meter: Meter, what: str, server: str) -> None:
        super().__init__(meter.store, ("usual", meter.traffic.books, meter.name, what, server))
        self.jobs = 0.0
        self.mean = 0.0

    def add(self, amount: float, count: float) -> None:
        if self.jobs == 1.0 and was_wild(self.mean, amount):
            self.mean = amount
        if self.mean:  # one absurd job must not set it
            amount = min(amount, WILD * self.mean)
        self.jobs = min(self.jobs, LONG_RUN) + count
        self.mean += count * (amount - self.mean) / self.jobs
        self.touch()


class Tariff:
    def __init__(self, formula: Formula, meter: Meter, what: str, model: Model) -> None:
        self.formula = formula
        self._meter = meter
        self._what = what
        self._model = model
        self.usual = UsualAmount(meter, what, "")
        self._by_server: dict[Server, UsualAmount] = {}
        self._context: Context | None = None  # the latest that was worked out
        self._server: Server | None = None
        self._stated = 0.0

    def add_server(self, server: Server) -> None:
        self._context = None
        if server not in self._by_server:
            self._by_server[server] = UsualAmount(self._meter, self._what, server.name)

    def remove_server(self, server: Server) -> None:
        self._meter.store.remove(self._by_server.pop(server))

    def digest(self, server: Server) -> float:
        """Changes with the server's prices."""
        read = [server.attributes.get(name) for name in sorted(self.formula.server_names)]
        return float(zlib.crc32(repr((self.formula.text, read)).encode()))

    def _evaluate(self, fields: dict[str, object], server: Server) -> float:
        amount = self.formula.number(fields, server.attributes, _NO_RESULTS)
        return min(amount, _LARGEST) if amount >= 0.0 else math.nan

    def stated(self, context: Context, server: Server) -> float:
        if context is not self._context or server is not self._server:
            self._context, self._server, self._stated = (
                context,
                server,
                self._evaluate(context.fields, server),
            )
        return self._stated

    def amount(self, context: Context, server: Server) -> float:
        """NaN only while there is nothing at all to go by."""
        amount = self.stated(context, server)
        if not math.isnan(amount):
            return amount
        if self._by_server[server].jobs:
            return self._by_server[server].mean
        amount = self._evaluate(self._model.encoder.with_usual_numbers(context.fields), server)
        return self.usual.mean if math.isnan(amount) and self.usual.jobs else amount

    def note(self, context: Context, server: Server, count: float) -> None:
        if not math.isnan(amount := self.stated(context, server)):
            self._by_server[server].add(amount, count)
            self.usual.add(amount, count)
