"""A comparison as tables and as JSON. Regret never appears without violation, which can buy it."""

import math
from typing import Any

from rich import box
from rich.console import RenderableType
from rich.table import Table

from streamer.lab.summary import Estimate, Summary
from streamer.lab.world import World

Rows = list[list[str]]  # the first is the header

_LEGEND = (
    "± is a 95% confidence interval. Regret is against the best fixed routing. Violation is the worst "
    "constraint's excess at the end, in jobs (negative is slack), and peak is the highest at any time."
)


def spelled(estimate: Estimate, digits: int | None = None) -> str:
    """Unless `digits` says otherwise, small figures get two significant digits."""
    if digits is None:
        size = max(abs(estimate.mean), 0 if math.isnan(estimate.margin) else estimate.margin)
        digits = _digits(size, 2)
    mean = f"{estimate.mean:z,.{digits}f}"
    return mean if math.isnan(estimate.margin) else f"{mean} ± {estimate.margin:,.{digits}f}"


def _digits(size: float, significant: int) -> int:
    return max(significant - 1 - math.floor(math.log10(size)), 0) if size > 1e-9 else 0


def main_rows(world: World, summaries: dict[str, Summary]) -> Rows:
    reward_digits = _digits(abs(world.pool.reward_range[1] - world.pool.reward_range[0]), 4)
    rows = []
    for policy, summary in summaries.items():
        row = {"policy": policy, "reward": spelled(summary.reward, reward_digits)}
        if world.pool.reward_range != (0, 1):
            row["score (0-1)"] = spelled(summary.score, 3)
        row["regret"] = spelled(summary.regret.end, 0)
        if summary.violation:
            row["violation"], row["peak"] = spelled(summary.violation.end, 0), spelled(summary.peak, 0)
        if any(other.unassigned.mean for other in summaries.values()):
            row["unassigned"] = f"{summary.unassigned.mean:.2%}"
        rows.append(row)
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def balance_rows(summaries: dict[str, Summary]) -> Rows:
    rows = [["policy", *next(iter(summaries.values())).balances]]
    for policy, summary in summaries.items():
        rows.append([policy, *(spelled(balance.curve.end) for balance in summary.balances.values())])
    return rows


def notes_of(summaries: dict[str, Summary]) -> list[str]:
    return list(dict.fromkeys(note for summary in summaries.values() for note in summary.notes))


def as_tables(world: World, summaries: dict[str, Summary], trials: int) -> list[RenderableType]:
    parts: list[RenderableType] = [
        f"Pool {world.name}: {trials:,} trial{'s' * (trials > 1)} of {world.slots:,} slots\n",
        _table(main_rows(world, summaries)),
    ]
    balances = balance_rows(summaries)
    if len(balances[0]) > 1:
        parts += [
            "\nExcess at the end on each constraint's worst server, in its own unit\n",
            _table(balances),
        ]
    return [*parts, f"\n{_LEGEND}", *notes_of(summaries)]


def _table(rows: Rows) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, title in enumerate(rows[0]):
        table.add_column(title, justify="right" if place else "left", no_wrap=not place, overflow="fold")
    for row in rows[1:]:
        table.add_row(*row)
    return table


def as_json(world: World, summaries: dict[str, Summary], seeds: range) -> dict[str, Any]:
    return {
        "pool": world.name,
        "slots": world.slots,
        "trials": len(seeds),
        "seed": seeds.start,
        "policies": {policy: _policy_json(summary) for policy, summary in summaries.items()},
        "notes": notes_of(summaries),
    }


def _policy_json(summary: Summary) -> dict[str, Any]:
    return {
        "reward": summary.reward,
        "score": summary.score,
        "regret": summary.regret.end,
        "violation": summary.violation.end if summary.violation else None,
        "peak": summary.peak if summary.violation else None,
        "unassigned": summary.unassigned,
        "constraints": {
            name: {"server": balance.server, **vars(balance.curve.end)}
            for name, balance in summary.balances.items()
        },
    }
