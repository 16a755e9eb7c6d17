"""One limit of a pool: what a job on a server uses of it, and from which account."""

import math

from streamer.config import LimitFormulas, PoolConfig
from streamer.config.limits import Limit
from streamer.limits.accounts.account import ROUNDING, Account
from streamer.limits.accounts.periods import Diary, PeriodAccount
from streamer.limits.accounts.rates import RateAccount
from streamer.limits.meter import Meter
from streamer.limits.opening import AccountMaker
from streamer.limits.scopes import OTHERS, JobScope, Scope
from streamer.limits.tariff import Tariff
from streamer.model import Context, Model, Server


class Constraint:
    def __init__(
        self,
        index: int,
        meter: Meter,
        limit: Limit,
        formulas: LimitFormulas,
        pool: PoolConfig,
        model: Model,
        part: float,
    ) -> None:
        """Its accounts get `part` of each amount."""
        kind, terms, by = limit.behaviour, limit.terms, formulas.by
        self.index = index
        self.name = meter.name
        self.meter = meter
        self.kind = kind
        self.terms = terms
        self.is_held = kind.is_held
        self.is_billed = kind.is_money or terms.per is not None  # a report can say what a job really used
        self.is_hard = terms.max_excess is not None and not kind.is_share
        self.is_by_job = meter.is_by_job = by is not None and bool(by.job_names)
        self.maker = AccountMaker(meter, limit, pool, part, self.is_by_job)
        self.calendar = self.maker.calendar
        self.part = self.maker.part
        self.cost = None if formulas.cost is None else Tariff(formulas.cost, meter, "cost", model)
        self.per = None if formulas.per is None else Tariff(formulas.per, meter, "per", model)
        self.scope = Scope(self.make_account, by, meter, terms.shared)
        if by is not None and self.is_by_job:
            self.scope = JobScope(
                self.make_account, by, meter, list(terms.limit) if isinstance(terms.limit, dict) else []
            )
        self.accounts = self.scope.accounts
        # Of its accounts by a job's value: those that jobs wait for, and those that have since got room back.
        self.awaited: set[str] = set()
        self.freed: list[str] = []
        self.is_by_job_alone = by is not None and self.is_by_job and not by.server_names
        self.diaries: dict[Server, Diary] = {}
        for server in model.servers:
            self.add_server(server)
        self.scope.in_file.update(self.accounts)

    def make_account(self, group: str) -> Account:
        return self.maker.make(group)

    def remove_server(self, server: Server) -> None:
        self.scope.leave_group(server, True)
        if server in self.diaries:
            self.meter.store.remove(self.diaries.pop(server))
        for tariff in (self.cost, self.per):
            if tariff is not None:
                tariff.remove_server(server)

    def count_again(self) -> None:
        """The jobs in flight have been."""

    def add_server(self, server: Server) -> None:
        self.scope.add_server(server)
        if self.calendar is not None and server not in self.diaries:
            self.diaries[server] = Diary(self.calendar, (*self.meter.key, "server", server.name))
        for tariff in (self.cost, self.per):
            if tariff is not None:
                tariff.add_server(server)

    def refresh(self, servers: list[Server]) -> None:
        """Saved rows, if any, have been loaded."""
        self._follow_tariffs()
        for server in servers:
            self.follow_prices(server)
        if self.is_by_job and not self.kind.is_average:  # it was made before an event's default was loaded
            self.accounts[OTHERS].in_file = self.maker.limit_of(OTHERS)
        for account in self.accounts.values():
            account.refresh()
        self.sum_capacity()

    def follow_prices(self, server: Server) -> None:
        if self.meter.costs is not None:
            self.meter.costs.set_price_list(server, 0.0 if self.cost is None else self.cost.digest(server))

    def _follow_tariffs(self) -> None:
        if self.per is not None:
            self.meter.formula_size = self.per.usual.mean
        if self.cost is not None and self.meter.costs is not None and not self.meter.is_trial:
            self.meter.costs.mean_guess = self.cost.usual.mean

    def account(self, context: Context, server: Server) -> Account:
        return self.scope.account(context, server)

    # What a job uses.

    def _size(self, context: Context, server: Server) -> float:
        return abs(context.sizes[self.index]) if self.per is None else self.per.amount(context, server)

    def guess(self, context: Context, server: Server) -> float:
        """Of its cost, for each unit of its size. It is below 0 if there is none."""
        if self.cost is not None:
            amount = self.cost.amount(context, server)
            return -1.0 if math.isnan(amount) else amount
        return -1.0 if self.meter.costs is None else self.meter.costs.guess(context.type, server)

    def use(self, context: Context, server: Server) -> float:
        """What the job is expected to use. A minimum counts that as negative."""
        size, costs = self._size(context, server), self.meter.costs
        if math.isnan(size):
            return 0.0
        if costs is None:
            return size
        is_hard = self.is_hard and self.account(context, server).is_hard()
        return size * costs.expected(context, server, self.guess(context, server), is_hard)

    def _could_be_any(self, context: Context, server: Server) -> bool:
        """Its size cannot be read, or there is nothing to go by. A hard limit lets no such job through."""
        if context.sizes[self.index] < 0.0 or math.isnan(self._size(context, server)):
            return True
        costs = self.meter.costs
        return costs is not None and not costs.reports and self.guess(context, server) < 0.0

    def usual_use(self, context: Context, server: Server) -> float:
        """By the first guesses, or by the reports if they are dearer; 0 while it is not known."""
        costs, size = self.meter.costs, self._size(context, server)
        if costs is None or math.isnan(size):
            return 0.0
        return size * (
            costs.usual() if self.cost is None else max(costs.usual(), self.guess(context, server))
        )

    # Deciding.

    def price(self, context: Context, server: Server) -> float:
        return self.likely_price(context, server)

    def likely_price(self, context: Context, server: Server) -> float:
        """With no optimism in it."""
        account = self.account(context, server)
        return account.price(self.meter.sign * self.use(context, server)) if account.limit >= 0.0 else 0.0

    def jobs_that_fit(self, context: Context, server: Server, wanted: int) -> int:
        account = self.account(context, server)
        if not account.is_hard():
            return wanted
        return (
            0
            if self._could_be_any(context, server)
            else account.jobs_that_fit(self.use(context, server), wanted)
        )

    def could_ever_fit(self, context: Context, server: Server) -> bool:
        account = self.account(context, server)
        if not account.is_hard():
            return True
        is_small = self.use(context, server) * (1.0 - ROUNDING) <= account.most_room()
        return is_small and not self._could_be_any(context, server)

    # Booking.

    def charge(self, context: Context, server: Server, count: float, is_real: bool) -> float:
        """Returns what each job was charged. No report will come of jobs that are not real."""
        meter, use = self.meter, self.use(context, server)
        if meter.is_share:
            meter.add_volume(count * use)
        elif meter.is_load and meter.is_priced:
            meter.follow_load(count * use, len(self.accounts))
            meter.touch()
        if self.calendar is not None:
            self.calendar.add_jobs(count)
            self.diaries[server].add(count * use, meter.traffic.now)
        if self.is_by_job and meter.is_money:
            meter.add_spent(count * use)
        account = self.account(context, server)
        account.charge(meter.sign * use, count)
        self.scope.note_use(account)
        if self.cost is not None:
            self.cost.note(context, server, count)
        if self.per is not None:
            self.per.note(context, server, count)
        self._follow_tariffs()
        return use

    def correct(self, context: Context, server: Server, amount: float, at: float) -> None:
        if self.meter.is_share and (self.calendar is None or at >= self.calendar.began):
            self.meter.add_volume(amount)
        if self.calendar is not None:
            self.diaries[server].add(amount, at)
        if self.is_by_job and self.meter.is_money:
            self.meter.add_spent(amount)
        account = self.account(context, server)
        account.correct(self.meter.sign * amount, at)
        if not self.is_held:
            self.scope.note_use(account)
        if self.is_by_job and amount < 0.0 and account.name in self.awaited:
            self.freed.append(account.name)
            self.awaited.discard(account.name)

    def restate(self, context: Context, server: Server, jobs: int, amount: float) -> None:
        """An average is to count so many more jobs, and so much more for jobs that were sent long ago."""

    def learn(self, context: Context, server: Server, count: float, total: float) -> None:
        """So many such jobs have used `total` together."""
        size, usual, costs = self._size(context, server), self.meter.usual_size(), self.meter.costs
        if costs is not None and size > 0.0:
            costs.learn(context, server, self.guess(context, server), count * size / usual, total / usual)

    # Changes.

    def change(
        self, limits: dict[str, float], spent: dict[str, float], added: dict[str, float], over_slots: float
    ) -> None:
        """By account, as a budget event gives them."""
        for group in [*limits, *spent, *added]:
            if group not in self.accounts:
                self.scope.admit(group)
        for group, limit in limits.items():
            self.accounts[group].set_limit(limit * self.maker.in_an_account)
        for group, amount in spent.items():
            if isinstance(account := self.accounts[group], PeriodAccount):
                account.set_spent(amount * self.part)
        for group, amount in added.items():
            if amount and self.accounts[group].limit >= 0.0:
                self.accounts[group].grant(amount * self.part, over_slots)
        for group in [*limits, *spent, *added]:
            self.scope.note_use(self.accounts[group])
        self.sum_capacity()

    def set_default(self, limit: float) -> None:
        """For every account by a job's value that has no limit of its own, now and later."""
        self.meter.default_limit = limit * self.maker.in_an_account
        self.meter.default_over = self.maker.default_in_file
        self.meter.touch()
        for account in self.accounts.values():
            if not self.maker.is_named(account.group):
                account.configure(self.meter.default_limit)

    def open_as_part_of(self, whole: "Constraint") -> None:
        whole.meter.add_spent(-whole.meter.spent)
        self.meter.copy_from(whole.meter)
        self.meter.default_limit *= self.part
        self.meter.default_over *= self.part
        if self.calendar is not None and whole.calendar is not None:
            self.calendar.copy_from(whole.calendar)
        for group, account in whole.accounts.items():
            self.scope.open(group).open_as_part_of(account, self.part)
        self.scope.rank()
        self.sum_capacity()

    def should_pause(self, account: Account, model: Model) -> bool:
        """Servers that are out earn no capacity and no share."""
        keeps_earning = (
            self.meter.is_money or self.terms.shared or (self.kind.sign < 0 and not self.meter.is_share)
        )
        for server in self.scope.members.get(account.group, []):
            if (server.is_available or keeps_earning) and not (
                self.terms.spares_suspects and model.is_suspect(server)
            ):
                return False
        return not (self.is_by_job or keeps_earning)

    def sum_capacity(self) -> None:
        if self.meter.is_load and not self.is_by_job:
            up = [it for it in self.accounts.values() if isinstance(it, RateAccount) and not it.is_paused]
            self.meter.capacity = math.fsum([it.rate if it.limit >= 0.0 else math.inf for it in up])
