"""Put right what a decision was charged, in the real books and in a rollout's own."""

from streamer.limits import Books
from streamer.model import Server
from streamer.policy.decision import Decision


class Billing:
    def __init__(self, books: Books, own: Books) -> None:
        self._books = books
        self._own = own

    def _own_server(self, decision: Decision) -> Server | None:
        """Where the jobs stand in a rollout's own books, if they do."""
        draw = decision.draw
        if draw is None or draw.own is None or self._own is self._books:
            return None
        return decision.server if draw.own is draw.sent_to else draw.own

    def charge(self, decision: Decision) -> None:
        context, own = decision.context, self._own_server(decision)
        if own is not None:
            self._own.charge(context, own, decision.count, own is decision.server)
        decision.paid = self._books.charge(context, decision.server, decision.count, True)
        decision.at = self._books.traffic.now

    def recharge(self, decision: Decision) -> None:
        """For jobs that another server has done, whatever its hard limits."""
        context, own = decision.context, self._own_server(decision)
        if own is not None:
            self._own.recharge(context, own, decision.count, own is decision.server)
        decision.paid = self._books.recharge(context, decision.server, decision.count, True)
        decision.at = self._books.traffic.now

    def refund(self, decision: Decision) -> None:
        context, count = decision.context, decision.count
        for constraint in self._books.constraints:
            if not constraint.is_held:
                for books, server, each in self._charges(decision, constraint.index):
                    books.correct(constraint.index, context, server, -count * each, decision.at)
                    books.constraints[constraint.index].restate(context, server, -count, 0.0)

    def leave_out(self, decision: Decision, constraint: int) -> None:
        """The jobs have timed out unreported, and are to count no longer in this average."""
        count = decision.count
        for books, server, each in self._charges(decision, constraint):
            books.constraints[constraint].restate(decision.context, server, -count, -count * each)

    def impute(self, decision: Decision, constraint: int, use: float) -> None:
        """The same, but each is to count as so much."""
        for books, server, each in self._charges(decision, constraint):
            if server is decision.server:
                books.constraints[constraint].restate(
                    decision.context, server, 0, decision.count * (use - each)
                )

    def hold(self, decision: Decision, sign: float) -> None:
        """With -1, the jobs are no longer in flight. With 1, they are counted again after a restore."""
        context, count = decision.context, sign * decision.count
        for constraint in self._books.held:
            for books, server, each in self._charges(decision, constraint.index):
                books.correct(constraint.index, context, server, count * each, decision.at)

    def end_hold(self, decision: Decision, constraint: int) -> None:
        """The jobs are still out, but this limit counts them no longer."""
        self.pay(decision, constraint, 0.0, True)

    def _charges(self, decision: Decision, constraint: int) -> list[tuple[Books, Server, float]]:
        """Where the jobs stand, and at how much each."""
        own, each = self._own_server(decision), decision.paid[constraint]
        charges = [(self._books, decision.server, each)]
        if own is not None:
            if own is not decision.server:
                each = self._own.use_of(constraint, decision.context, own)
            charges.append((self._own, own, each))
        return charges

    def bill(self, decision: Decision, constraint: int, total: float, is_counted: bool) -> None:
        """The jobs used so much together: learn that, and book the difference if they still count."""
        self._books.constraints[constraint].learn(
            decision.context, decision.server, float(decision.count), total
        )
        self.pay(decision, constraint, total, is_counted)

    def pay(self, decision: Decision, constraint: int, total: float, is_counted: bool) -> None:
        if is_counted and (more := total - decision.count * decision.paid[constraint]):
            self._books.correct(constraint, decision.context, decision.server, more, decision.at)
            if self._own_server(decision) is decision.server:
                self._own.correct(constraint, decision.context, decision.server, more, decision.at)
        decision.paid = decision.paid.copy()
        decision.paid[constraint] = total / decision.count
