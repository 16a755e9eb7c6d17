"""Open assignments, saved and read. A run's new field goes in `SavedRun`, `_save_run` and `_run`."""

from typing import Any, Final

from msgspec import Raw, msgpack

from streamer.model import Context, Server
from streamer.policy import Draw
from streamer.pool import OpenAssignment, Pool, Receipt, Run
from streamer.state.pages import (
    Page,
    SavedAssignment,
    SavedContext,
    SavedDraw,
    SavedReceipt,
    SavedRun,
    SavedTerms,
)

_ARRAY: Final = b"\xdd"  # in MessagePack: then a length of four bytes, and the items
_encode_into: Final = msgpack.Encoder().encode_into


def add_entries(page: Page, pool: Pool, numbers: list[int]) -> None:
    """Those of them that are open. The page is then only to be encoded.

    Each assignment is encoded at once. Copies of thousands would take fresh memory at every commit.
    """
    entries, encoded, count = pool.ledger.entries, bytearray(), 0
    for number in numbers:
        entry = entries.get(number)
        if isinstance(entry, OpenAssignment):
            _encode_into(_save_assignment(pool, entry), encoded, -1)
            count += 1
        elif isinstance(entry, Receipt):
            page.receipts.append(SavedReceipt(number, entry.tick, entry.key))
    assignments: Any = Raw(_ARRAY + count.to_bytes(4) + encoded) if count else []
    page.assignments = assignments


def _save_assignment(pool: Pool, assignment: OpenAssignment) -> SavedAssignment:
    context = assignment.runs[0].context
    return SavedAssignment(
        assignment.number,
        assignment.tick,
        pool.types.names[context.type],
        assignment.server.name,
        assignment.count,
        assignment.jobs,
        [_save_run(run, assignment) for run in assignment.runs],
        _save_context(pool, context),
        assignment.retried,
        assignment.kept or None,
    )


def _save_context(pool: Pool, context: Context) -> SavedContext | None:
    if not (context.values or context.is_retry):
        return None
    sizes = pool.features.sizes_of(context) if pool.features.size_names else {}
    return SavedContext(context.values, sizes, context.is_retry)


def _save_run(run: Run, assignment: OpenAssignment) -> SavedRun:
    return SavedRun(
        run.at or None,
        run.paid or None,
        run.first,
        None if run.count == assignment.count else run.count,
        None if run.server is assignment.server else run.server.name,
        run.stage,
        run.costed,
        run.is_answered,
        run.imputed_reward or None,
        run.imputed_served or None,
        None if run.draw is None else _save_draw(run.draw),
        run.results or None,
    )


def _save_draw(draw: Draw) -> SavedDraw:
    return SavedDraw(
        draw.rollout,
        draw.is_baseline,
        draw.is_compared,
        None if draw.own is None else draw.own.name,
        draw.predicted,
        draw.weight,
        draw.outlook or None,
        draw.cluster,
    )


class EntryReader:
    """Follows each name from the saved terms to its place in the pool."""

    def __init__(self, pool: Pool, terms: SavedTerms) -> None:
        self._pool = pool
        self._servers = pool.policy.model.everyone
        self._types = {name: index for index, name in enumerate(pool.types.names)}
        features = {feature: index for index, feature in enumerate(terms.features)}
        self._features = [features.get((it.name, it.kind), -1) for it in pool.policy.model.encoder.features]
        saved = {(name, kind): (index, per) for index, (name, kind, per) in enumerate(terms.constraints)}
        self._constraints: list[int] = []
        self._paid: list[float] = []  # the latest, for the next to share
        for constraint in pool.policy.books.constraints:
            index, per = saved.get((constraint.name, constraint.kind.name), (-1, ""))
            is_counted_anew = constraint.is_held and per != (constraint.terms.per or "")
            self._constraints.append(-1 if is_counted_anew else index)

    def assignment(self, saved: SavedAssignment) -> OpenAssignment | None:
        """None if its type or its server is gone."""
        server = self._servers.get(saved.server)
        if server is None or saved.type not in self._types:
            return None
        context = self._context(self._types[saved.type], saved.context or SavedContext())
        runs = [
            self._run(run, saved, context, server)
            for run in saved.runs
            if run.server is None or run.server in self._servers
        ]
        if not runs:
            return None
        assignment = OpenAssignment(saved.number, saved.tick, server, saved.count, saved.jobs, runs)
        assignment.retried, assignment.kept = saved.retried, saved.kept or assignment.kept
        return assignment

    def _context(self, job_type: int, saved: SavedContext) -> Context:
        given = saved.values
        values: list[object] = [given[at] if 0 <= at < len(given) else None for at in self._features]
        return self._pool.features.with_sizes(job_type, values, saved.sizes, saved.is_retry)

    def _run(self, saved: SavedRun, assignment: SavedAssignment, context: Context, sent_to: Server) -> Run:
        server = sent_to if saved.server is None else self._servers[saved.server]
        run = Run(context, server, saved.count or assignment.count, assignment.tick)
        run.first, run.stage, run.is_answered = saved.first, saved.stage, saved.is_answered
        run.at, run.results = saved.at or 0.0, saved.results or run.results
        run.imputed_reward, run.imputed_served = saved.imputed_reward or 0.0, saved.imputed_served or 0.0
        self._follow_constraints(run, saved)
        if (draw := saved.draw) is not None:
            own = None if draw.own is None else self._servers.get(draw.own)
            run.draw = Draw(draw.rollout, draw.is_baseline, draw.is_compared, sent_to, own)
            run.draw.predicted, run.draw.weight, run.draw.cluster = draw.predicted, draw.weight, draw.cluster
            run.draw.outlook = draw.outlook or run.draw.outlook
        return run

    def _follow_constraints(self, run: Run, saved: SavedRun) -> None:
        """A new constraint has charged the jobs nothing, but it counts those that are in flight."""
        charged, paid = saved.paid or [], []
        for constraint in self._pool.policy.books.constraints:
            at = self._constraints[constraint.index]
            if at >= 0:
                paid.append(charged[at])
                run.costed |= (saved.costed >> at & 1) << constraint.index
            else:
                paid.append(abs(run.context.sizes[constraint.index]) if constraint.is_held else 0.0)
        if paid != self._paid:
            self._paid = paid
        run.paid = self._paid
