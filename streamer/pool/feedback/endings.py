"""Apply `done` and `cancel`. A place is freed once: by one of these, a reward or a timeout."""

from streamer.events import Cancel, Done, Ending, Output, Rejection
from streamer.pool import spans
from streamer.pool.feedback import bills
from streamer.pool.feedback.finding import find_assignment, find_job
from streamer.pool.jobs import waiting
from streamer.pool.ledger import OpenAssignment
from streamer.pool.pool import Pool


def apply_done(pool: Pool, done: Done, size: int, timestamp: int) -> list[Output]:
    """After a reward, or a second time, it has nothing left to do."""
    assignment, start, stop = _find(pool, done, "done")
    pool.take_in_hand(assignment)
    if count := pool.free_places(assignment, start, stop):
        assignment.done = spans.add(assignment.done, start, stop)
        pool.ledger.touch(assignment)
        pool.policy.vouch(assignment.server, count, pool.clock.tick - assignment.tick)
    pool.put_down()
    return waiting.release(pool)


def apply_cancel(pool: Pool, cancel: Cancel, size: int, timestamp: int) -> list[Output]:
    number = None if cancel.job is None else pool.queue.number_of(f"{cancel.job}")
    if number is not None and cancel.assignment is None and cancel.server is None:
        return [waiting.leave(pool, number, "cancelled")]
    assignment, start, stop = _find(pool, cancel, "cancel")
    if not (runs := spans.gaps(assignment.rewarded, start, stop)):
        raise Rejection("unmatched", "it has been rewarded or cancelled before")
    bill = bills.bill_of(assignment)
    pool.take_in_hand(assignment)
    for first, last in runs:
        pool.free_places(assignment, first, last)
        _refund(pool, assignment, first, last)
        pool.ledger.pending -= last - first
        assignment.rewarded = spans.add(assignment.rewarded, first, last)
        bill.costed = [spans.add(costed, first, last) for costed in bill.costed]
    pool.put_down()
    bills.put_away(pool, assignment, bill)
    return waiting.release(pool)


def _refund(pool: Pool, assignment: OpenAssignment, start: int, stop: int) -> None:
    bill = bills.bill_of(assignment)
    billed = sorted(at for at in set(bill.moved).union(*bill.early) if start <= at < stop)
    for position in billed:
        bills.move(pool, assignment, bill, position, -1)
    if count := stop - start - len(billed):
        pool.policy.move(
            assignment.type,
            assignment.server,
            -1,
            count,
            assignment.charged,
            pool.clock.tick - assignment.tick,
        )
        pool.handed_over[pool.config.servers[assignment.server]] += count


def _find(pool: Pool, ending: Ending, kind: str) -> tuple[OpenAssignment, int, int]:
    if ending.job is not None:
        assignment, position = find_job(pool, ending)
        return assignment, position, position + 1
    if ending.assignment is None:
        raise Rejection("invalid", f"assignment, job: a {kind} event needs one of them")
    assignment = find_assignment(pool, ending)
    return assignment, 0, assignment.count


def recount_places(pool: Pool) -> None:
    """From the open jobs, since a changed configuration may have added a limit or lost some of them."""
    pool.policy.empty_places()
    for entry in pool.ledger.entries.values():
        if isinstance(entry, OpenAssignment):
            pool.take_in_hand(entry)
            for gap in spans.gaps(entry.rewarded, 0, entry.count):
                for run in spans.gaps(entry.done, *gap):
                    for paid, count in entry.payments(*run):
                        pool.policy.free(entry.type, entry.server, -count, paid)
