"""Max-weight: a job goes to the server with the highest index less prices.

A policy has two kinds of call: `decide` a job among its candidates, and observe what came of a decision.
Rewards are from 0 to 1, and higher is better. A subclass gives the index and the prices.
"""

import math
from collections.abc import Callable
from typing import Final

from streamer.config import PoolConfig, PoolFormulas
from streamer.limits import Books, Constraint
from streamer.model import (
    Context,
    Model,
    Server,
    hand_to,
    note_done,
    note_failure,
    note_reward,
    note_sent,
    note_timeout,
    recall,
    tie_break,
)
from streamer.policy.billing import Billing
from streamer.policy.decision import LIMIT_REACHED, NO_ELIGIBLE_SERVER, SENT, Decision, Explanation
from streamer.policy.goal import Goal
from streamer.policy.regret import ClosedPeriod, Regret
from streamer.policy.results import ResultKeeper
from streamer.policy.rollout.arms import Rollout
from streamer.policy.servers import ServerChanges
from streamer.rows import Row, RowKey

LARGE_FLEET: Final = 256  # servers, beyond which a job is scored on a sample of them
PAST_OWN_PART: Final = 100.0  # taken off a score where the policy has used its part of a hard limit


class Policy:
    def __init__(self, model: Model, pool: PoolConfig, formulas: PoolFormulas, is_priced: bool) -> None:
        self.model = model
        self.books = Books(model, pool, formulas, is_priced and pool.rollout is None)
        self.own = self.books  # those that the prices come from
        self.all_books = [self.books]
        self.goal = None if formulas.goal is None else Goal(formulas.goal, pool, model, self.books)
        self.rollout: Rollout | None = None
        if pool.rollout is not None:
            self.own = Books(model, pool, formulas, is_priced, float(pool.rollout.share or 1.0))
            self.all_books.append(self.own)
            self.rollout = Rollout(model, pool, self.books, self.own, self.goal)
        self.billing = Billing(self.books, self.own)
        self.results = ResultKeeper(model, self.books, self.billing, self.rollout)
        has_gates = any(it.is_held or it.terms.window or it.is_by_job for it in self.books.constraints)
        is_open = pool.roster == "open"
        self.may_sample = is_priced and pool.rollout is None  # of a large fleet
        is_by_job = bool(
            pool.features
            or is_open
            or pool.sticky
            or len(pool.servers) > LARGE_FLEET
            or has_gates
            or formulas.goal
            or self.results.is_used
        )
        self.regret = Regret(model, self.books.traffic, is_priced and is_by_job)
        self.server_changes = ServerChanges(model, self.all_books, self.rollout, self.regret, is_open)
        # For a job's regret, unless there are averages, whose prices are optimistic.
        self._reuses_prices = self.regret.is_by_job and not any(
            it.kind.is_average for it in self.books.constraints
        )
        self._worst = float(pool.reward_range[0])
        self._width = float(pool.reward_range[1]) - self._worst
        self.explains = pool.explain
        # It is shown each choice, with the candidates and the baseline, before anything is charged.
        self.on_choice: Callable[[Decision, Server | None, list[Server], Server | None], None] | None = None
        self.least_lot = 0  # jobs that are sent together whatever it does to the prices
        self._health_changes = 0
        # What the latest `choose` found besides.
        self._has_candidates = False
        self._choices = 0  # its number, by which servers know that their `prices` are of this job
        self._full: Server | None = None  # a better server that had no room,
        self._surplus = 0.0  # and by how much

    # What a subclass gives.

    def appraise(self, context: Context) -> None:
        """The next calls are about this job."""

    def index(self, context: Context, server: Server) -> float:
        raise NotImplementedError

    def estimate(self, context: Context, server: Server) -> float:
        raise NotImplementedError

    def price(self, context: Context, server: Server, constraint: Constraint) -> float:
        return constraint.price(context, server)

    def salt(self) -> float:
        """Ties fall the same way for the same salt."""
        raise NotImplementedError

    def lot_size(self, jobs: int) -> int:
        """How many to decide at a time, of so many that have come together."""
        return jobs

    def trim_lot(self, context: Context, server: Server, wanted: int) -> int:
        return wanted

    def note_choice(self, context: Context, server: Server, eligible: list[Server]) -> None:
        """Jobs are about to be sent."""

    # Deciding.

    def decide(
        self, decision: Decision, eligible: list[Server], coming: int, baseline: Server | None, side: str
    ) -> int:
        """Send the jobs, or as many as can go to one server. `coming` counts those behind them too.

        In a rollout, jobs with the same `side` are decided by the same side of it.
        """
        context, rollout = decision.context, self.rollout
        for books in self.all_books:
            books.traffic.expect(coming, self.least_lot)
        self.model.notice(context)
        self.appraise(context)
        if rollout is None:
            server = self.choose(context, eligible, False)
        else:
            server = self._choose_in_rollout(rollout, decision, eligible, baseline, side)
        if self.on_choice is not None:
            self.on_choice(decision, server, eligible, baseline)
        if server is None:
            return LIMIT_REACHED if self._has_candidates else NO_ELIGIBLE_SERVER
        if decision.count > 1:
            wanted = self.trim_lot(context, server, decision.count)
            decision.count = max(self.books.jobs_that_fit(context, server, wanted), 1)
        if self.explains:
            decision.why = self.explain(context, server)
        self._note_regret(context, server, eligible, decision.count)
        self.note_choice(context, server, eligible)
        self.send(decision, server, baseline)
        return SENT

    def choose(self, context: Context, eligible: list[Server], in_shadow: bool) -> Server | None:
        """It changes nothing. In shadow mode, the real limits are not the policy's concern."""
        books, own = self.books, self.own
        best: Server | None = None
        highest = highest_full = -math.inf
        self._has_candidates, self._full, self._choices = False, None, self._choices + 1
        for server in eligible:
            if not server.is_available:
                continue
            self._has_candidates = True
            index = self.index(context, server)
            prices = self._prices(context, server)
            if self._reuses_prices:
                server.prices, server.priced_in = prices, self._choices
            score = index - prices
            has_room = in_shadow or books.jobs_that_fit(context, server, 1) > 0
            if not has_room or (own is not books and not own.jobs_that_fit(context, server, 1)):
                if score > highest_full:
                    self._full, highest_full = server, score
                score -= PAST_OWN_PART
            if has_room and (
                best is None
                or score > highest
                or (score == highest and self._wins_tie(context, server, best))
            ):
                best, highest = server, score
        self._surplus = highest_full - highest if best is not None else 0.0
        return best

    def _prices(self, context: Context, server: Server) -> float:
        total = 0.0
        for constraint in self.own.constraints:
            total += self.price(context, server, constraint)
        return total

    def _wins_tie(self, context: Context, server: Server, other: Server) -> bool:
        salt, row = self.salt(), context.type * len(self.model.servers)
        return tie_break(salt, row + server.number) > tie_break(salt, row + other.number)

    def _choose_in_rollout(
        self, rollout: Rollout, decision: Decision, eligible: list[Server], named: Server | None, side: str
    ) -> Server | None:
        context, is_baseline = decision.context, rollout.draws_baseline(named, side)
        own, self._surplus, self._choices = None, 0.0, self._choices + 1
        if not is_baseline or not rollout.share:
            own = self.choose(context, eligible, is_baseline)
        server = rollout.baseline_choice(context, eligible, named, own) if is_baseline else own
        self._has_candidates = any(it.is_available for it in eligible)
        if server is not None:
            decision.draw = rollout.draw(is_baseline, named, server, own)
        return server

    def _note_regret(self, context: Context, chosen: Server, eligible: list[Server], count: int) -> None:
        self.regret.demands[context.type].add(count)
        if not self.regret.is_by_job:
            self.regret.note_barred(context, eligible, count)
            return
        best = taken = self._likely_score(context, chosen)
        for server in eligible:
            if server is chosen or not server.is_available or self.model.is_unheard(context, server):
                continue
            worth = self._likely_score(context, server)
            if worth > best and self.books.jobs_that_fit(context, server, 1):
                best = worth
        self.regret.add(count * min(best - taken, 1.0) * self.unit())

    def _likely_score(self, context: Context, server: Server) -> float:
        prices = server.prices
        if server.priced_in != self._choices:
            prices = 0.0
            for constraint in self.own.constraints:
                prices += constraint.likely_price(context, server)
        return self.estimate(context, server) - prices

    def unit(self) -> float:
        """What a score of 1 counts as in regret and lift: in the goal's unit, or the reward's range."""
        return 1.0 if self.goal is None else self.goal.unit()

    def send(self, decision: Decision, server: Server, baseline: Server | None) -> None:
        context, draw = decision.context, decision.draw
        if self._full is not None and 0.0 < self._surplus < PAST_OWN_PART / 2:
            self.own.turn_away(context, self._full, min(self._surplus, 1.0))
        decision.server, decision.tick = server, self.model.tick
        if draw is not None and self.rollout is not None:
            self.rollout.note_sent(decision, draw, baseline)
        self.billing.charge(decision)
        note_sent(self.model, decision)
        if self.results.is_used:
            self.results.assume_missing(decision)

    def explain(self, context: Context, server: Server) -> Explanation:
        estimate = self.estimate(context, server)
        prices = [self.price(context, server, constraint) for constraint in self.own.constraints]
        return Explanation(estimate, self.bonus(context, server), prices)

    def bonus(self, context: Context, server: Server) -> float:
        return self.index(context, server) - self.estimate(context, server)

    def preview(self, context: Context, eligible: list[Server]) -> Server | None:
        """Where the next such job would go. It changes nothing."""
        self.own.traffic.expect(1)
        self.appraise(context)
        return self.choose(context, eligible, False)

    # Observing.

    def done(self, decision: Decision) -> None:
        note_done(self.model, decision)
        self.follow_health()

    def reward(self, decision: Decision, total: float, squares: float) -> None:
        """The sum of the jobs' rewards, and of their squares."""
        note_reward(self.model, decision, total, squares)
        if self.rollout is not None:
            self.rollout.lift.note_reward(decision, total, squares)
        self._note_score(decision, total / decision.count)
        self.follow_health()

    def fail(self, decision: Decision) -> None:
        note_failure(self.model, decision)
        if self.rollout is not None:
            self.rollout.lift.note_failure(decision)
        self._note_score(decision, 0.0)
        self.follow_health()

    def bill(self, decision: Decision, constraint: int, total: float, is_counted: bool) -> None:
        """The first report of what the jobs have used."""
        self.billing.bill(decision, constraint, total, is_counted)
        if self.rollout is not None:
            self.rollout.lift.note_cost(decision, constraint, total)

    def time_out(self, decision: Decision) -> None:
        note_timeout(self.model, decision)
        if self.model.settings.missing_reward >= 0.0:
            self._note_score(decision, self.model.settings.missing_reward)

    def _note_score(self, decision: Decision, score: float) -> None:
        if self.results.is_used:
            self.results.report(decision, {"reward": self._worst + self._width * score})

    def cancel(self, decision: Decision) -> None:
        """The jobs never ran."""
        self.billing.refund(decision)
        recall(self.model, decision, True)
        if self.rollout is not None:
            self.rollout.lift.note_cancel(decision)

    def hand_over(self, decision: Decision, server: Server, is_pending: bool) -> None:
        """Another server did the jobs, whatever its hard limits. They are done, so they are not in flight."""
        self.billing.refund(decision)
        recall(self.model, decision, is_pending)
        hand_to(self.model, decision, server, is_pending)
        self.billing.recharge(decision)
        self.results.settle_again(decision)

    def follow_health(self) -> None:
        if (changes := self.model.health_changes()) != self._health_changes:
            self._health_changes = changes
            for books in self.all_books:
                books.traffic.expect_shift(self._unwell_part() / books.traffic.servers)
                for server in self.model.servers if books.spares_suspects else []:
                    books.follow_server(server)

    def _unwell_part(self) -> float:
        """Of all jobs, the most that any server is not well for. Prices were found without that trouble."""
        model = self.model
        unwell = model.reward.health.unwell + model.served.health.unwell
        return max([0.0, *[it.of.jobs for it in unwell]]) / (model.encoder.level.jobs + 1.0)

    # Time.

    def advance(self, slots: int, ticks: int, unpaid: int, is_leap: bool) -> None:
        """Close the slot in progress and `slots - 1` empty ones. Open jobs grow older by `ticks`."""
        for books in self.all_books if slots > 0 else []:
            for account in books.advance(slots, unpaid, is_leap):
                self.regret.unmark(account.key)
        if ticks > 0:
            self.model.advance(ticks)

    def set_time(self, now: float, sure_now: float, date: float) -> None:
        for books in self.all_books:
            books.set_time(now, sure_now, date)

    def take_back(self, now: float | None) -> None:
        for books in self.all_books:
            books.take_back(now)

    def close_period(self, period: ClosedPeriod) -> None:
        """Bank the regret that `assess` found on a copy. A period is closed only once."""
        self.regret.close(period)

    # Saved state.

    def make_row(self, key: RowKey) -> Row | None:
        """For a saved row that a new pool does not have. None if one of its names is gone."""
        if key[0] == "mark":
            is_known = key[1:] in self.model.store.rows or self.model.make_row(key[1:]) is not None
            return self.regret.mark(key[1:]) if is_known else None
        row = self.model.make_row(key) or self.books.make_row(key) or self.own.make_row(key)
        return row if row is not None or self.rollout is None else self.rollout.lift.make_row(key)

    def refresh(self) -> None:
        """Work out all that follows from the saved rows."""
        self.model.refresh()
        for books in self.all_books:
            books.refresh()
        if self.rollout is not None:
            self.rollout.refresh()
        self._health_changes = self.model.health_changes()
        self.server_changes.refresh()
