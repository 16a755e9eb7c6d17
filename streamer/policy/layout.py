"""Laying out a policy's memory, describing it, and carrying saved state over by name.

The description is JSON: the names along each axis, each table's axes and fields in memory order, and a digest
of the configuration. Every field is one little-endian word. A reader needs nothing else to find any value.
"""

import hashlib
import json
import math
from functools import lru_cache
from typing import Any

import numpy as np

from streamer.policy.problem import Adaptive, Kind, Problem
from streamer.policy.state import ADAPTIVE, MAX_PACES, MOSS, TABLES, UCB, Memory, State

Axes = dict[str, list[str]]

_DESCRIBED_TABLES = [
    {"name": name, "axes": axes, "fields": record.descr} for name, (record, axes) in TABLES.items()
]


def allocate(problem: Problem) -> tuple[Memory, State]:
    """Zeroed memory, and its tables as numpy record arrays."""
    axes = _axes(problem)
    shapes = [(record, [len(axes[axis]) for axis in names]) for record, names in TABLES.values()]
    memory = np.zeros(sum(math.prod(shape) * record.itemsize // 8 for record, shape in shapes), np.uint64)
    return memory, State(*_carve(memory, shapes))


def configure(state: State, problem: Problem) -> None:
    """Write what the configuration says. A limit set by an event stays unless the configured one changed."""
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
        rule["kind"], rule["shared"], rule["budget"] = constraint.kind, constraint.shared, -1
        rule["sign"] = -1 if constraint.kind == Kind.MIN_SHARE else 1
        if constraint.kind == Kind.BUDGET:
            rule["budget"] = budgets
            state.costs["guess"][budgets] = np.fmax(constraint.cost, -1)
            budgets += 1
        limit = np.fmax(constraint.limit, -1)
        if constraint.shared:
            limit[1:] = -1
        changed = (accounts["configured"] != limit) | (accounts["unit"] == 0)
        accounts["configured"] = limit
        np.copyto(accounts["bound"], limit >= 0, where=changed)
        np.copyto(accounts["limit"], np.maximum(limit, 0), where=changed)
        can_be_hard = constraint.kind in (Kind.CAPACITY, Kind.BUDGET)
        hard = np.isfinite(constraint.max_excess) & can_be_hard
        accounts["max_excess"] = np.where(hard, constraint.max_excess, -1)
        accounts["unit"] = 1
    pool["hard"] = (state.accounts["max_excess"] >= 0).any()


def describe(problem: Problem) -> bytes:
    digest = hashlib.sha256(repr(problem.settings).encode())
    for constraint in problem.constraints:
        for values in (constraint.limit, constraint.max_excess, constraint.cost):
            digest.update(np.asarray(values, np.float64).tobytes())
    description = {
        "axes": _axes(problem),
        "tables": _DESCRIBED_TABLES,
        "configuration": digest.hexdigest()[:16],
    }
    return json.dumps(description, separators=(",", ":")).encode()


def carry_over(layout: bytes, memory: Memory, state: State, problem: Problem) -> None:
    """Copy every saved value whose table, field and names are still there."""
    saved, axes = json.loads(layout), _axes(problem)
    shapes = [
        (_record(json.dumps(table["fields"])), [len(saved["axes"][axis]) for axis in table["axes"]])
        for table in saved["tables"]
    ]
    for table, old in zip(saved["tables"], _carve(memory, shapes), strict=True):
        if table["name"] not in TABLES:
            continue
        new = getattr(state, table["name"])
        matches = [_match(saved["axes"][axis], axes[axis]) for axis in table["axes"]]
        source, target = np.ix_(*(match[0] for match in matches)), np.ix_(*(match[1] for match in matches))
        for field in set(old.dtype.names) & set(new.dtype.names):
            new[field][target] = old[field][source]


def _axes(problem: Problem) -> Axes:
    # A constraint that changes its kind, or becomes shared, starts new books.
    names = [f"{c.kind.name.lower()}{'/shared' if c.shared else ''}:{c.name}" for c in problem.constraints]
    return {
        "types": list(problem.types),
        "servers": list(problem.servers),
        "constraints": names,
        "budgets": [
            name for name, c in zip(names, problem.constraints, strict=True) if c.kind == Kind.BUDGET
        ],
        "paces": [str(place) for place in range(MAX_PACES)],
    }


@lru_cache(maxsize=64)
def _record(fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, kind) for name, kind in json.loads(fields)])


def _carve(memory: Memory, shapes: list[tuple[np.dtype[np.void], list[int]]]) -> list[Any]:
    tables, offset = [], 0
    for record, shape in shapes:
        tables.append(np.ndarray(shape, record, memory, offset))
        offset += tables[-1].nbytes
    return tables


def _match(old: list[str], new: list[str]) -> tuple[list[int], list[int]]:
    """Where the names that are in both lists stand in each."""
    places = {name: place for place, name in enumerate(old)}
    kept = [place for place, name in enumerate(new) if name in places]
    return [places[new[place]] for place in kept], kept
