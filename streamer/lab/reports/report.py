"""A comparison as tables and as JSON. Regret never appears without violation, which can buy it."""

import math
import textwrap
from typing import Any

from streamer.lab.trials.results import Estimate, Results
from streamer.lab.worlds.world import World

Rows = list[list[str]]  # the first is the header

_LEGEND = (
    "± is a 95% confidence interval. Reward is per job. Regret is against the best fixed routing. Violation "
    "is the worst constraint's excess at the end, in jobs (negative is slack), and peak is its highest ever."
)
_SCORE_LEGEND = "Score is the reward on a scale from 0 (worst) to 1 (best), and regret is in scores."


def spelled(estimate: Estimate, digits: int | None = None) -> str:
    """Unless `digits` says otherwise, small figures get two significant digits."""
    if math.isnan(estimate.mean):
        return "none"
    if digits is None:
        size = max(abs(estimate.mean), 0 if math.isnan(estimate.margin) else estimate.margin)
        digits = _digits(size, 2)
    mean = f"{estimate.mean:z,.{digits}f}"
    return mean if math.isnan(estimate.margin) else f"{mean} ± {estimate.margin:,.{digits}f}"


def _digits(size: float, significant: int) -> int:
    return max(significant - 1 - math.floor(math.log10(size)), 0) if size > 1e-9 else 0


def main_rows(world: World, summaries: dict[str, Results]) -> Rows:
    reward_digits = _digits(abs(world.pool.reward_range[1] - world.pool.reward_range[0]), 4)
    rows = []
    for policy, summary in summaries.items():
        row = {"policy": policy, "reward": spelled(summary.reward, reward_digits)}
        if world.pool.reward_range != (0, 1):
            row["score"] = spelled(Estimate(summary.score.mean, math.nan), 3)
        row["regret"] = spelled(summary.regret.end, 0)
        if summary.violation:
            row["violation"], row["peak"] = spelled(summary.violation.end, 0), spelled(summary.peak, 0)
        if any(other.unassigned.mean for other in summaries.values()):
            row["unassigned"] = f"{summary.unassigned.mean:.2%}"
        rows.append(row)
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def balance_rows(summaries: dict[str, Results]) -> Rows:
    rows = [["policy", *next(iter(summaries.values())).balances]]
    for policy, summary in summaries.items():
        rows.append([policy, *(spelled(balance.curve.end) for balance in summary.balances.values())])
    return rows


def notes_of(summaries: dict[str, Results]) -> list[str]:
    return list(dict.fromkeys(note for summary in summaries.values() for note in summary.notes))


def as_text(world: World, summaries: dict[str, Results], trials: int) -> str:
    parts = [
        f"Pool {world.name}: {trials:,} trial{'s' * (trials > 1)} of {world.slots:,} slots",
        _aligned(main_rows(world, summaries)),
    ]
    balances = balance_rows(summaries)
    if len(balances[0]) > 1:
        parts += ["Excess at the end on each constraint's worst server, in its own unit:", _aligned(balances)]
    legend = _LEGEND if world.pool.reward_range == (0, 1) else f"{_LEGEND} {_SCORE_LEGEND}"
    return "\n\n".join([*parts, *(textwrap.fill(note, 80) for note in [legend, *notes_of(summaries)])])


def _aligned(rows: Rows) -> str:
    """Plain columns, which a narrow terminal cannot cut or fold."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in rows
    )


def as_json(world: World, summaries: dict[str, Results], seeds: range) -> dict[str, Any]:
    return {
        "pool": world.name,
        "slots": world.slots,
        "trials": len(seeds),
        "seed": seeds.start,
        "policies": {policy: _policy_json(summary) for policy, summary in summaries.items()},
        "notes": notes_of(summaries),
    }


def _policy_json(summary: Results) -> dict[str, Any]:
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
