"""Find the open assignment that feedback is about."""

from streamer.events import Ending, Rejection, Reward
from streamer.pool.ledger import OpenAssignment
from streamer.pool.pool import Pool
from streamer.text import shown


def find_job(pool: Pool, feedback: Reward | Ending) -> tuple[OpenAssignment, int]:
    """Also the job's position in it. After a retry it is the attempt that is named, or the latest."""
    job, ledger = f"{feedback.job}", pool.ledger
    found = latest = ledger.by_job.get(job)
    attempts = [*ledger.earlier.get(job, ()), *filter(None, [latest])]
    if feedback.assignment is not None:  # so a late report cannot be taken for a newer job with the same id
        named = find_assignment(pool, feedback) if attempts else None
        found = next((attempt for attempt in attempts if attempt is named), None)
    elif feedback.server is not None and (
        job in ledger.earlier or (latest and latest.context and latest.context.is_retry)
    ):
        server = pool.servers.require(feedback.server, "server")
        found = next((attempt for attempt in reversed(attempts) if attempt.server == server), None)
    if found is None:
        raise not_open("job", job)
    return found, ledger.positions.get(job, 0) if found is latest else found.jobs.index(job)


def find_assignment(pool: Pool, feedback: Reward | Ending) -> OpenAssignment:
    if found := open_as(pool, name := f"{feedback.assignment}"):
        return found
    raise not_open("assignment", name)


def open_as(pool: Pool, name: str) -> OpenAssignment | None:
    digits = name.removeprefix(pool.id_prefix)
    entry = pool.ledger.entries.get(int(digits)) if digits != name and digits.isdecimal() else None
    return entry if type(entry) is OpenAssignment else None


def not_open(field: str, name: str) -> Rejection:
    return Rejection("unmatched", f"{field}: {shown(name)} is not open: reported, timed out or unknown")
