"""Laying out a policy's memory, and describing it so that any release can read it back.

The description is JSON: the names along each axis, each table's axes and fields in memory order, and a digest
of the configuration. Tables follow each other with no gap, and every field is one word.
"""

import hashlib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import orjson

from streamer.policy.memory.tables import ADAPTIVE, MAX_PACES, MOSS, TABLES, UCB, Memory, State, Table
from streamer.policy.problem import Adaptive, Constraint, Problem

Axes = dict[str, list[str]]
Tables = Iterable[tuple[np.dtype[np.void], Iterable[str]]]

_DESCRIBED_TABLES = [
    {"name": name, "axes": axes, "fields": record.descr} for name, (record, axes) in TABLES.items()
]


def axes_of(problem: Problem) -> Axes:
    # With its kind in its name, a constraint that becomes another kind starts new books.
    names = [f"{'shared ' if c.shared else ''}{c.kind.name}:{c.name}" for c in problem.constraints]
    return {
        "types": list(problem.types),
        "servers": list(problem.servers),
        "constraints": names,
        "budgets": [name for name, c in zip(names, problem.constraints, strict=True) if c.kind.is_money],
        "paces": [str(place) for place in range(MAX_PACES)],
    }


def allocate(axes: Axes) -> tuple[Memory, State]:
    """Zeroed memory, and its tables as numpy record arrays."""
    size = 0
    for record, names in TABLES.values():
        size += math.prod([len(axes[axis]) for axis in names]) * record.itemsize // 8
    memory = np.zeros(size, np.uint64)
    return memory, State(*_carve(memory, TABLES.values(), axes))


def describe(problem: Problem) -> bytes:
    digest = hashlib.sha256(repr(problem.settings).encode())
    for constraint in problem.constraints:
        for values in (constraint.limit, constraint.max_excess, constraint.cost):
            digest.update(np.asarray(values, np.float64).tobytes())
    return orjson.dumps(
        {"axes": axes_of(problem), "tables": _DESCRIBED_TABLES, "configuration": digest.hexdigest()[:16]}
    )


def open_saved(layout: bytes, memory: Memory) -> tuple[Axes, State]:
    """A copy of saved state with its own names and today's fields."""
    saved = orjson.loads(layout)
    axes: Axes = saved["axes"]
    tables = [
        (np.dtype([tuple(field) for field in table["fields"]]), table["axes"]) for table in saved["tables"]
    ]
    _, state = allocate(axes)
    for table, old in zip(saved["tables"], _carve(memory, tables, axes), strict=True):
        if table["name"] in TABLES:
            new = getattr(state, table["name"])
            for field in set(old.dtype.names) & set(new.dtype.names):
                new[field] = old[field]
    return axes, state


def carry_over(old: State, old_axes: Axes, new: State, new_axes: Axes) -> None:
    """Copy every record whose names are in both states."""
    kept = {axis: _match(old_axes[axis], names) for axis, names in new_axes.items()}
    for name, (_, axes) in TABLES.items():
        source, target = np.ix_(*(kept[axis][0] for axis in axes)), np.ix_(*(kept[axis][1] for axis in axes))
        getattr(new, name)[target] = getattr(old, name)[source]
    for was, now in zip(*kept["constraints"], strict=True):
        if old.constraints["shared"][was]:  # its account is the first, whichever server that is
            for old_table, new_table in ((old.accounts, new.accounts), (old.paces, new.paces)):
                new_table[now] = 0
                new_table[now, 0] = old_table[was, 0]
    new.constraints["dearest_total"] = 0  # it goes with a position, not a name


def configure(state: State, problem: Problem) -> None:
    """Write what the configuration says."""
    pool, settings = state.pool, problem.settings
    pool["types"], pool["servers"] = state.pairs.shape
    pool["constraints"], pool["budgets"] = len(state.constraints), len(state.costs)
    if isinstance(settings, Adaptive):
        pool["rule"], pool["memory"], pool["overshoot"] = ADAPTIVE, settings.memory, settings.overshoot
    else:
        pool["rule"], pool["memory"] = MOSS if settings.index == "moss" else UCB, Adaptive.memory
        pool["fixed_horizon"], pool["v"], pool["tightness"] = (
            settings.horizon or 0,
            settings.v,
            settings.tightness,
        )

    budgets = 0
    for constraint, rule, accounts in zip(
        problem.constraints, state.constraints, state.accounts, strict=True
    ):
        kind = constraint.kind
        rule["shared"], rule["budget"], rule["sign"] = constraint.shared, -1, kind.sign
        rule["is_share"], rule["is_load"], rule["highest_price"] = (
            kind.is_share,
            kind.is_load,
            kind.highest_price,
        )
        if constraint.kind.is_money:
            guesses = constraint.cost[constraint.cost > 0]
            rule["budget"], rule["guess"] = budgets, guesses.sum() / max(guesses.size, 1)
            state.costs["guess"][budgets] = np.fmax(constraint.cost, -1)
            budgets += 1
        _configure_accounts(accounts, constraint)
    pool["hard"] = (state.accounts["max_excess"] >= 0).any()


def _configure_accounts(accounts: Table, constraint: Constraint) -> None:
    """A limit that an event has set stays, unless the configured one has changed."""
    limit = np.fmax(constraint.limit, -1)
    if constraint.shared:
        limit[1:] = -1
    is_new = accounts["unit"] == 0
    has_changed = is_new | (accounts["configured"] != limit)
    accounts["unit"][is_new] = 1
    accounts["configured"] = limit
    np.copyto(accounts["bound"], limit >= 0, where=has_changed)
    np.copyto(accounts["limit"], np.maximum(limit, 0), where=has_changed)
    is_hard = np.isfinite(constraint.max_excess) & (not constraint.kind.is_share)
    accounts["max_excess"] = np.where(is_hard, constraint.max_excess, -1)


def _carve(memory: Memory, tables: Tables, axes: Axes) -> list[Any]:
    carved, offset = [], 0
    for record, names in tables:
        carved.append(np.ndarray([len(axes[axis]) for axis in names], record, memory, offset))
        offset += carved[-1].nbytes
    return carved


def _match(old: list[str], new: list[str]) -> tuple[list[int], list[int]]:
    """Where the names that are in both lists stand in each."""
    places = {name: place for place, name in enumerate(old)}
    kept = [place for place, name in enumerate(new) if name in places]
    return [places[new[place]] for place in kept], kept
