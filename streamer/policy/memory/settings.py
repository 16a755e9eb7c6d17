"""Writing what the configuration says into a policy's memory, new or carried over."""

import hashlib

import numpy as np

from streamer.policy.memory.learning_records import ALL
from streamer.policy.memory.limit_records import HELD, OWN, PERIOD, REAL, SLOT, WHOLE, WINDOW
from streamer.policy.memory.tables import ADAPTIVE, MOSS, UCB, Record, State, Table
from streamer.policy.problem import Adaptive, Constraint, Problem

_BOOKS = (  # a table, its amounts, and its dates and places
    (
        "accounts",
        ("used", "extra", "balance", "backlog", "held", "added", "reserve", "paced"),
        ("oldest", "newest", "pacing"),
    ),
    (
        "constraints",
        ("slot_size", "period_size", "recent_count"),
        ("begins", "ends", "began", "phase", "recent_part"),
    ),
    ("buckets", ("amount",), ("first", "last")),
    ("paces", ("per_slot",), ("slots_left",)),
    ("phases", (), ("jobs", "usual")),
)


def configure(state: State, problem: Problem) -> None:
    pool, settings = state.pool, problem.settings
    pool["types"], pool["servers"] = state.pairs.shape
    pool["constraints"], pool["budgets"] = len(state.constraints), len(state.costs)
    pool["features"], pool["slot_seconds"], pool["timeout"] = (
        len(state.features),
        problem.slot_seconds,
        problem.timeout,
    )
    pool["missing"] = -1 if problem.missing is None else problem.missing
    if isinstance(settings, Adaptive):
        pool["rule"], pool["memory"], pool["overshoot"] = ADAPTIVE, settings.memory, settings.overshoot
    else:
        pool["rule"], pool["memory"] = MOSS if settings.index == "moss" else UCB, Adaptive.memory
        pool["fixed_horizon"], pool["v"], pool["tightness"] = (
            settings.horizon or 0,
            settings.v,
            settings.tightness,
        )
    state.job[()] = 0
    state.types["salt"] = [_digest(name) for name in problem.types]
    state.features["is_number"] = [feature.is_number for feature in problem.features]
    _configure_constraints(state, problem)
    _configure_rollout(state, problem)


def _digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())


def _configure_rollout(state: State, problem: Problem) -> None:
    pool, rollout = state.pool, problem.rollout
    pool["has_rollout"], pool["share"] = bool(rollout), rollout.share if rollout else 1
    state.servers["baseline"] = rollout.baseline if rollout else 0
    split = (
        sorted(pair for pair in zip(problem.servers, rollout.baseline, strict=True) if pair[1])
        if rollout
        else []
    )
    if pool["rollout_digest"] != (digest := _digest(repr((rollout and rollout.share, split)))):
        pool["rollout_digest"], pool["rollout"], pool["rollout_tick"] = (
            digest,
            pool["rollout"] + 1,
            pool["tick"],
        )
        state.sendings[ALL + 1 :] = state.leanings[:] = 0
        state.accounts["spent"] = state.pairs["baseline_sent"] = 0
        if rollout:
            _open_own_books(state, rollout.share or 1.0)


def _open_own_books(state: State, part: float) -> None:
    """With its part of all that was really used and granted so far. Its prices stay."""
    for table, scaled, copied in _BOOKS:
        real, own = np.split(getattr(state, table), 2)
        for field in (*scaled, *copied):
            own[field] = real[field] * part if field in scaled else real[field]
    own = np.split(state.accounts, 2)[1]
    own["settled"] = own["debt"] = own["forgiven"] = own["lent"] = 0


def _configure_constraints(state: State, problem: Problem) -> None:
    billed = [constraint.name for constraint in problem.constraints if constraint.is_billed]
    features, windows = [feature.name for feature in problem.features], 0
    for place, (constraint, rule) in enumerate(zip(problem.books, state.constraints, strict=True)):
        _configure_rule(rule, constraint)
        rule["per"] = -1 if constraint.per is None else features.index(constraint.per)
        rule["budget"] = billed.index(constraint.name) if constraint.is_billed else -1
        rule["window"], windows = windows, windows + bool(constraint.window)
        rule["books"] = WHOLE if not problem.rollout else REAL if place < len(problem.constraints) else OWN
        if constraint.kind.is_money:
            guesses = constraint.cost[constraint.cost > 0]
            rule["guess"] = guesses.sum() / max(guesses.size, 1)
            state.costs["guess"][rule["budget"]] = np.fmax(constraint.cost, -1)
        elif constraint.is_billed:
            state.costs["expected"][rule["budget"]] = 1
        _configure_accounts(state.accounts[place], constraint)
    if problem.rollout:
        _share_out(state, problem.rollout.share or 1.0)
    state.pool["hard"] = (state.accounts["max_excess"] >= 0).any()
    state.pool["has_gates"] = (state.constraints["span"] >= WINDOW).any()


def _configure_rule(rule: Record, constraint: Constraint) -> None:
    kind = constraint.kind
    rule["span"] = (
        HELD if kind.is_held else WINDOW if constraint.window else PERIOD if constraint.period else SLOT
    )
    rule["is_share"], rule["is_money"], rule["is_load"] = (
        kind.is_share,
        kind.is_money,
        kind.is_load and constraint.is_by_slot,
    )
    rule["sign"], rule["highest_price"], rule["size"] = kind.sign, kind.highest_price, 1
    rule["shared"], rule["spares_suspects"] = constraint.shared, constraint.spares_suspects
    rule["seconds"] = constraint.window or 0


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


def _share_out(state: State, part: float) -> None:
    """The policy's own books get its part of each limit. A share is a share of its own jobs."""
    real, own = np.split(state.accounts, 2)
    is_share = state.constraints["is_share"][: len(real), None] != 0
    own["bound"], own["limit"] = real["bound"], real["limit"] * np.where(is_share, 1, part)
