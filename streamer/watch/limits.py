"""How do the limits stand? One row for each, which the page and the terminal share."""

from typing import NamedTuple

from streamer.dispatch import Account, PoolSummary
from streamer.watch.figures import counted, duration, number


class LimitRow(NamedTuple):
    name: str
    server: str
    kind: str
    standing: str
    filled: float | None  # 1 is the limit
    price: str
    is_costliest: bool


def limit_rows(pool: PoolSummary) -> list[LimitRow]:
    return [
        LimitRow(
            name=account.constraint,
            server=account.server or "all servers",
            kind=f"{'hard ' if account.hard else ''}{account.kind.replace('_', ' ')}",
            standing=account.standing,
            filled=account.used / account.limit if account.used is not None and account.limit > 0 else None,
            price=f"{number(account.price)} a {_unit(account)}" if account.price > 1e-12 else "",
            is_costliest=account == pool.costliest,
        )
        for account in pool.constraints
    ]


def _unit(account: Account) -> str:
    return "unit" if account.kind == "budget" or account.per else "job"


def costliest_of(pool: PoolSummary) -> str:
    if not pool.constraints:
        return "This pool has no limits."
    if not pool.feasible:
        return "No routing can meet these limits at recent traffic."
    if (account := pool.costliest) is None:
        return "No limit costs any reward."
    if account.kind.endswith("_share") or not (account.window or account.period):
        return f"{account.sentence()} of reward."
    easing = f"one more {_unit(account)}" + (f" on {account.server}" if account.server else "")
    return f"{account.constraint} costs the most: {easing} is worth {account.worth:.2g} of reward."


def waits_of(pool: PoolSummary) -> str:
    queue = pool.queue
    if not queue.waited_jobs:
        return ""
    usual = duration(queue.waited_seconds / queue.waited_jobs)
    return f"{counted(queue.waited_jobs, 'job')} had to wait for room, for {usual} on average."
