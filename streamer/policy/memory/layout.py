"""Laying out a policy's memory, and describing it so that any release can read it back.

The description is JSON: the names along each axis, each table's axes and fields in memory order, and a digest
of the configuration. Tables follow each other with no gap, and every field is one word.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

import numpy as np
import orjson

from streamer.policy.memory.tables import LENGTHS, TABLES, Memory, State
from streamer.policy.problem import Constraint, Problem

Axes = dict[str, list[str]]
Tables = Iterable[tuple[np.dtype[np.void], Iterable[str]]]

_DESCRIBED_TABLES = [
    {"name": name, "axes": axes, "fields": record.descr} for name, (record, axes) in TABLES.items()
]
_PLACES = {axis: [str(place) for place in range(length)] for axis, length in LENGTHS.items()}
OWN_PREFIX = "own "


def axes_of(problem: Problem) -> Axes:
    names = [_name(constraint) for constraint in problem.constraints]
    books = names + [OWN_PREFIX + name for name in names if problem.rollout]
    return _PLACES | {
        "types": list(problem.types),
        "servers": list(problem.servers),
        "features": [f"{'number' if f.is_number else 'category'}:{f.name}" for f in problem.features],
        "series": ["all", "baseline", "policy"][: 3 if problem.rollout else 1],
        "constraints": books,
        "budgets": [name for name, c in zip(names, problem.constraints, strict=True) if c.is_billed],
        "windows": [name for name, c in zip(books, problem.books, strict=True) if c.window],
    }


def _name(constraint: Constraint) -> str:
    """With its unit in its name, a constraint that comes to count something else starts new books."""
    span = "window " if constraint.window else "period " if constraint.period else ""
    unit = f" per {constraint.per}" if constraint.per and not constraint.kind.is_money else ""
    return f"{'shared ' if constraint.shared else ''}{span}{constraint.kind.name}{unit}:{constraint.name}"


def allocate(axes: Axes) -> tuple[Memory, State]:
    """Zeroed memory, and its tables as numpy record arrays."""
    size = 0
    for record, names in TABLES.values():
        size += math.prod([len(axes[axis]) for axis in names]) * record.itemsize // 8
    memory = np.zeros(size, np.uint64)
    return memory, State(*_carve(memory, TABLES.values(), axes))


def describe(problem: Problem) -> bytes:
    """Axes without names are given by their length."""
    parts: list[Constraint | Problem] = [*problem.constraints, replace(problem, constraints=())]
    settings = [
        (field.name, value.tolist() if isinstance(value, np.ndarray) else value)
        for part in parts
        for field in fields(part)
        for value in [getattr(part, field.name)]
    ]
    digest = hashlib.sha256(repr(settings).encode()).hexdigest()[:16]
    return orjson.dumps(
        {"axes": axes_of(problem) | LENGTHS, "tables": _DESCRIBED_TABLES, "configuration": digest}
    )


def open_saved(layout: bytes, memory: Memory) -> tuple[Axes, State]:
    """A copy of saved state with its own names and today's fields."""
    saved = orjson.loads(layout)
    axes: Axes = _PLACES | {"features": [], "series": ["all"], "windows": []}
    for axis, names in saved["axes"].items():
        axes[axis] = [str(place) for place in range(names)] if isinstance(names, int) else names
    tables = [
        (np.dtype([tuple(field) for field in table["fields"]]), table["axes"]) for table in saved["tables"]
    ]
    _, state = allocate(axes)
    for table, old in zip(saved["tables"], _carve(memory, tables, axes), strict=True):
        if table["name"] in TABLES:
            new = getattr(state, table["name"])
            for field in set(old.dtype.names) & set(new.dtype.names):
                new[field] = old[field]
    if "features" not in saved["axes"]:
        _upgrade_format_1(state, axes)
    return axes, state


def _upgrade_format_1(state: State, axes: Axes) -> None:
    """It knew a kind by a number that is gone, and every job earned each share."""
    kinds = [name.removeprefix("shared ").partition(":")[0] for name in axes["constraints"]]
    state.constraints["is_share"] = [kind.endswith("share") for kind in kinds]
    state.constraints["is_money"] = [kind == "budget" for kind in kinds]
    state.constraints["slot_size"], state.constraints["per"] = state.pool["slot_jobs"], -1
    state.pool["missing"] = -1
    state.servers["since"] = -(2**62)  # its open jobs were sent before tick 0, and still teach
    state.accounts["forgiven"] = np.maximum(state.accounts["balance"] - state.accounts["debt"], 0)
    costs = state.costs
    costs["paid_reports"], costs["paid"] = costs["reports"] * (costs["mean"] > 0), costs["mean"]
    costs["paid_squares"] = costs["mean"] ** 2


def carry_over(old: State, old_axes: Axes, new: State, new_axes: Axes) -> None:
    """Copy every record whose names are in both states."""
    kept = {axis: _match(old_axes[axis], names) for axis, names in new_axes.items()}
    for name, (_, axes) in TABLES.items():
        source, target = np.ix_(*(kept[axis][0] for axis in axes)), np.ix_(*(kept[axis][1] for axis in axes))
        getattr(new, name)[target] = getattr(old, name)[source]
    for name, axis in (("accounts", "constraints"), ("paces", "constraints"), ("buckets", "windows")):
        for was, now in zip(*kept[axis], strict=True):
            # A shared account is the first, whichever server that is.
            if new_axes[axis][now].removeprefix(OWN_PREFIX).startswith("shared "):
                getattr(new, name)[now] = 0
                getattr(new, name)[now, 0] = getattr(old, name)[was, 0]
    new.constraints["dearest_total"] = 0  # it goes with a position, not a name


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
