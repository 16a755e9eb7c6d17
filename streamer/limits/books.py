"""All of a pool's limits. Hard ones only strike servers off the list, so no price can override them."""

import math

from streamer.config import AdaptiveConfig, PoolConfig, PoolFormulas
from streamer.config.limits import first_guesses
from streamer.limits.accounts.account import Account
from streamer.limits.constraint import Constraint
from streamer.limits.fairness import EvenLoad
from streamer.limits.guardrail import Guardrail
from streamer.limits.meter import Meter
from streamer.limits.scopes import OTHERS
from streamer.limits.traffic import Traffic
from streamer.model import Context, Forecast, Model, Server
from streamer.rows import Row, RowKey


class Books:
    def __init__(
        self, model: Model, pool: PoolConfig, formulas: PoolFormulas, is_priced: bool, part: float = 0.0
    ) -> None:
        """In a rollout the policy has a second set for its own jobs, with a `part` of each limit."""
        self._model = model
        self._is_open = pool.roster == "open"
        overshoot = pool.policy.overshoot if isinstance(pool.policy, AdaptiveConfig) else 1.0
        name, servers, memory = "own" if part else "all", len(pool.servers), model.settings.memory
        self.traffic = Traffic(model.store, name, servers, memory, float(overshoot), model.reward.usual_noise)
        self.constraints: list[Constraint] = []
        sizes = {feature.name: feature.ranks for feature in model.encoder.features}
        for index, (name, limit) in enumerate(pool.constraints.items()):
            meter = Meter(self.traffic, name, limit, float(pool.slot_seconds), is_priced, part > 0.0)
            meter.sizes = sizes.get(limit.per or "")
            if meter.is_money:
                meter.costs = model.costs.get(name) or model.add_budget(name, _guesses(name, pool))
            shape = (
                Guardrail
                if limit.behaviour.is_average
                else EvenLoad
                if limit.behaviour.is_fairness
                else Constraint
            )
            self.constraints.append(
                shape(index, meter, limit, formulas.limits[name], pool, model, part or 1.0)
            )
        self.hard = [constraint for constraint in self.constraints if constraint.is_hard]
        self.held = [constraint for constraint in self.constraints if constraint.is_held]
        self.calendars = [it.calendar for it in self.constraints if it.calendar is not None]
        self.spares_suspects = any(constraint.terms.spares_suspects for constraint in self.constraints)
        self._charged = [0.0] * len(self.constraints)  # for the latest job
        self._counting = [it for it in self.hard if not (it.is_billed or it.is_by_job)]  # each job as one
        flights = [it for it in self.held if pool.constraints[it.name].counts_each_server]
        for constraint in self.constraints:
            if isinstance(constraint, EvenLoad):
                constraint.follow_flight(flights[0], model.servers)

    def refresh(self) -> None:
        """Saved rows, if any, have been loaded."""
        self.traffic.expect(1)
        for calendar in self.calendars if self.traffic.date else []:
            if calendar.ends:
                calendar.follow(True)
            elif not calendar.is_loaded:
                calendar.follow()
        for constraint in self.constraints:
            for account in constraint.accounts.values():
                account.is_paused = constraint.should_pause(account, self._model)
            constraint.refresh(list(self._model.everyone.values()))

    def make_row(self, key: RowKey) -> Row | None:
        """For a saved row of accounts that the file does not make, or of the prices that they share."""
        for constraint in self.constraints if len(key) > 4 and key[1] == self.traffic.books else []:
            if constraint.name == key[2] and (prices := constraint.maker.shared_prices) is not None:
                if key[3] == "band":
                    return prices.open(int(key[4]))
                if key[1:5] == constraint.accounts[OTHERS].key[1:5]:
                    constraint.scope.open(key[5])
            elif constraint.name == key[2] and key[0] == "account" and self._is_open:
                constraint.scope.reopen(key)
        return self._model.store.rows.get(key)

    def begin_recount(self) -> None:
        """Of the jobs in flight."""
        self.traffic.is_recounting = True
        for constraint in self.held:
            for account in constraint.accounts.values():
                account.correct(-math.inf, 0.0)

    def end_recount(self) -> None:
        self.traffic.is_recounting = False
        for constraint in self.held:
            constraint.count_again()

    # Servers.

    def place_server(self, server: Server, is_new: bool, is_live: bool) -> None:
        """It has joined, or its attributes have changed. While state is being loaded, `refresh` does
        the rest."""
        self.traffic.servers = float(max(len(self._model.servers), 1))
        self.traffic.expect(1)
        for constraint in sorted(self.constraints, key=lambda it: it.kind.is_fairness):
            before, known = None if is_new else constraint.scope.of_server(server), len(constraint.accounts)
            if not is_new:
                constraint.scope.leave_group(server, False)
            constraint.add_server(server)
            if is_live:
                constraint.follow_prices(server)
                if (account := constraint.scope.of_server(server)) is not None and len(
                    constraint.accounts
                ) > known:
                    account.refresh()
                self._follow_pause(constraint, account)
                self._follow_pause(constraint, before)
                constraint.sum_capacity()

    def remove_server(self, server: Server) -> None:
        for constraint in self.constraints:
            constraint.remove_server(server)

    def follow_server(self, server: Server) -> None:
        """It has gone out or come back, or its health has changed."""
        self.traffic.expect(1)
        for constraint in self.constraints:
            self._follow_pause(constraint, constraint.scope.of_server(server))

    def _follow_pause(self, constraint: Constraint, account: Account | None) -> None:
        if account is not None and constraint.should_pause(account, self._model) != account.is_paused:
            account.set_paused(not account.is_paused)
            constraint.sum_capacity()

    # Waiting jobs.

    def is_full(self, server: Server) -> bool:
        """Whether no job at all would fit."""
        for constraint in self._counting:
            account = constraint.scope.of_server(server)
            if account is not None and account.is_hard() and not account.jobs_that_fit(1.0, 1):
                return True
        return False

    def own_account_without_room(self, context: Context, server: Server) -> Account | None:
        """An account by the job's value that keeps it from every server. `take_freed` will name it."""
        for constraint in self.hard:
            if constraint.is_by_job_alone and not constraint.jobs_that_fit(context, server, 1):
                is_alike = constraint.meter.costs is None and constraint.per is None
                if is_alike or not any(
                    constraint.jobs_that_fit(context, it, 1) for it in self._model.servers
                ):
                    constraint.awaited.add(constraint.account(context, server).name)
                    return constraint.account(context, server)
        return None

    def take_freed(self) -> list[str]:
        freed: list[str] = []
        for constraint in self.hard:
            if constraint.freed:
                freed, constraint.freed = freed + constraint.freed, []
        return freed

    # Deciding.

    def use_of(self, constraint: int, context: Context, server: Server) -> float:
        """Of a job that is not the one being decided."""
        Forecast(self._model).appraise(context)
        return self.constraints[constraint].use(context, server)

    def jobs_that_fit(self, context: Context, server: Server, wanted: int) -> int:
        for constraint in self.hard:
            wanted = constraint.jobs_that_fit(context, server, wanted)
        return wanted

    def could_ever_fit(self, context: Context, server: Server) -> bool:
        return all(constraint.could_ever_fit(context, server) for constraint in self.hard)

    def turn_away(self, context: Context, server: Server, surplus: float) -> None:
        for constraint in self.hard:
            if not constraint.jobs_that_fit(context, server, 1) and context.sizes[constraint.index] >= 0.0:
                constraint.account(context, server).turn_away(constraint.use(context, server), surplus)

    def is_owed(self, context: Context, server: Server) -> bool:
        """Whether a minimum is behind on it."""
        for constraint in self.constraints:
            if constraint.kind.sign < 0 and not constraint.kind.is_average:
                account = constraint.account(context, server)
                if account.limit > 0.0 and not account.is_paused and account.excess() > 0.0:
                    return True
        return False

    # Booking.

    def charge(self, context: Context, server: Server, count: int, is_real: bool) -> list[float]:
        """Returns what each job was charged, by constraint. Jobs in a row that paid alike share the list."""
        self.traffic.add_jobs(float(count))
        charged = self._charged
        for constraint in self.constraints:
            each = constraint.charge(context, server, float(count), is_real)
            if each != charged[constraint.index]:
                charged = charged.copy() if charged is self._charged else charged
                charged[constraint.index] = each
        self._charged = charged
        return charged

    def recharge(self, context: Context, server: Server, count: int, is_real: bool) -> list[float]:
        """The same for jobs that are done, and were first charged to another server."""
        self.traffic.expect(1)
        Forecast(self._model).appraise(context)
        return [
            0.0 if it.is_held else it.charge(context, server, float(count), is_real)
            for it in self.constraints
        ]

    def correct(self, constraint: int, context: Context, server: Server, amount: float, at: float) -> None:
        self.traffic.expect(1)
        self.constraints[constraint].correct(context, server, amount, at)

    def open_as_part_of(self, whole: "Books") -> None:
        """A rollout begins: these get their part of all that was really used and granted so far."""
        self.traffic.copy_from(whole.traffic)
        self.traffic.expect(1)
        for own, real in zip(self.constraints, whole.constraints, strict=True):
            own.open_as_part_of(real)

    # Time.

    def advance(self, slots: int, unpaid: int, is_leap: bool) -> list[Account]:
        """Returns the accounts that have been dropped."""
        self.traffic.advance(float(slots), float(unpaid), is_leap)
        dropped: list[Account] = []
        for constraint in self.constraints:
            constraint.meter.advance(float(slots))
            dropped += constraint.scope.sweep()
        return dropped

    def set_time(self, now: float, sure_now: float, date: float) -> None:
        traffic = self.traffic
        traffic.now, traffic.sure_now, traffic.date = now, sure_now, date
        traffic.touch()
        for calendar in self.calendars:
            calendar.follow()

    def take_back(self, now: float | None) -> None:
        """The clock's last jump was false. `now` is the time before it, if it moved that too."""
        traffic = self.traffic
        traffic.take_back_slots()
        traffic.expect(1)
        if now is not None:
            traffic.now = now
            for calendar in self.calendars:
                calendar.take_back()
        for constraint in self.constraints:
            constraint.meter.behind_at = min(constraint.meter.behind_at, traffic.slots)
            constraint.meter.touch()
            for account in constraint.accounts.values():
                account.take_back_slots()
                account.take_back_time()


def _guesses(budget: str, pool: PoolConfig) -> list[dict[str, float]]:
    """By type, and then by server or "*"."""
    rows = []
    for guess in first_guesses(pool.constraints[budget].terms, pool.job_types, pool.servers).values():
        table = guess if isinstance(guess, dict) else {} if guess is None else {"*": guess}
        rows.append({server: float(cost) for server, cost in table.items()})
    return rows
