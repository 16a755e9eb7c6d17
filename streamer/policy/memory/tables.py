"""A policy's whole state: tables of named 8-byte fields, laid end to end in one flat array.

Saved state is read back by table and field name. A field may be added or dropped, but a name never
changes its meaning or its type. Zero is a valid start for every field that `layout` does not fill.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamer.policy.memory import learning_records as learning
from streamer.policy.memory import limit_records as limits
from streamer.policy.memory.learning_records import record

Memory: TypeAlias = NDArray[np.uint64]
Mask: TypeAlias = NDArray[np.bool_]
Counts: TypeAlias = NDArray[np.int64]
Record: TypeAlias = Any  # one row of a table; inside a kernel its fields are attributes
Table: TypeAlias = Any

ADAPTIVE, UCB, MOSS = 0, 1, 2

POOL = record(
    types="i8",
    servers="i8",
    constraints="i8",
    budgets="i8",
    features="i8",
    # Settings.
    rule="i8",  # ADAPTIVE, UCB or MOSS
    memory="f8",
    overshoot="f8",
    fixed_horizon="f8",  # 0 if it doubles
    v="f8",
    tightness="f8",
    hard="i8",  # whether any limit is
    has_gates="i8",  # windows or places
    slot_seconds="f8",
    timeout="i8",  # ticks
    missing="f8",  # the reward that a timeout counts as, or -1
    has_rollout="i8",
    share="f8",  # of the jobs that the policy decides
    rollout_digest="u8",
    rollout="i8",  # counts the changes of those settings
    rollout_tick="i8",  # of the last
    # Time.
    tick="i8",  # slots that reports have had
    now="f8",  # seconds, for windows
    date="f8",  # seconds since 1970, for periods
    # Traffic.
    random="u8",
    draws="i8",
    jobs="i8",  # placed so far
    slot_jobs="i8",  # placed in the slot in progress
    volume="f8",  # jobs expected in a slot that has any
    recent_slots="f8",  # fading sums over slots: of 1, their jobs, the square of that,
    recent_jobs="f8",
    recent_squares="f8",
    recent_steps="f8",  # and the square of its difference from the slot before
    last_slot_jobs="f8",
    # Rewards of all pairs together, fading.
    weight="f8",
    total="f8",
    squares="f8",
    learnt_at="i8",  # `jobs` at the last of them
    unripe="f8",  # timeouts with a reward that are counted ahead, as of the last fit
    unlikeness="f8",  # the variance of a pair's log-odds that its type and its server leave unexplained
    share_in="f8",  # rewards until those are fitted again
    # Reports.
    cohorts="i8",  # in use
    reports="f8",
    fitted_reports="f8",  # when the delays were last fitted
    fitted_tick="i8",
    first_tick="i8",  # of the cohorts
    oldest_report="i8",  # the age bins that have any
    slowest="i8",  # and that had when the delays were last fitted
    is_one_sided="i8",  # a timeout has a reward, and many jobs end in one
    troubled="i8",  # servers that are overdue, silent or in trouble
    health_changes="i8",
    probed_jobs="i8",
    # The paper's policy.
    horizon="f8",
    horizon_used="f8",
    # The adaptive policy.
    age="f8",  # jobs of experience behind the prices
    aged_at="i8",  # `jobs` when `age` was last brought up to date
    log_burstiness="f8",
    overloaded="i8",
    has_arrears="i8",
    pardon_at="i8",  # the tick at which old debts are forgiven
    calm_scale="f8",  # jobs by which a balance would wander under steady traffic
    scale="f8",  # and under this pool's
    stiffness="f8",  # V: jobs of excess that raise a price by one reward
    settled_jobs="i8",  # `slot_jobs` when the queues were last updated
    settle_at="i8",  # `jobs` at which they are updated again, if the slot lasts
    batch="f8",  # during a split: its jobs, and how many have to go at a time
    lot="f8",
    # The regret estimate.
    changes="i8",  # of limits, availability or rewards
    period="i8",
    period_changes="i8",  # every `period_` field is its namesake when the period began
    banked_regret="f8",
)
JOB = record(
    # What the caller says of the job in hand.
    is_retry="i8",
    baseline="i8",  # 1 + the server that it names
    at="f8",  # the pool's `now` when it was sent
    count="i8",  # that were sent
    # How a rollout dealt with it.
    arm="i8",  # BASELINE or POLICY; ALL if it is no part of the comparison
    own="i8",  # the server in the policy's own books, or -1
    predicted="f8",  # its reward
    weight="f8",  # of its reward in the estimate of what the policy would have earned
)


class State(NamedTuple):
    pool: Record
    job: Record
    types: Table
    servers: Table
    pairs: Table
    cohorts: Table
    sendings: Table
    delays: Table
    usual_delays: Table
    features: Table
    values: Table
    samples: Table
    leanings: Table
    keys: Table
    spreads: Table
    rows: Table
    weights: Table
    retries: Table
    constraints: Table
    accounts: Table
    paces: Table
    buckets: Table
    phases: Table
    costs: Table


# Each table's record and axes, in the order of `State` and of the memory.
TABLES: dict[str, tuple[np.dtype[np.void], tuple[str, ...]]] = {
    "pool": (POOL, ()),
    "job": (JOB, ()),
    "types": (learning.TYPE, ("types",)),
    "servers": (learning.SERVER, ("servers",)),
    "pairs": (learning.PAIR, ("types", "servers")),
    "cohorts": (learning.COHORT, ("cohorts",)),
    "sendings": (learning.SENDING, ("series", "cohorts", "servers")),
    "delays": (learning.DELAY, ("servers", "streams", "ages")),
    "usual_delays": (learning.USUAL_DELAY, ("ages",)),
    "features": (learning.FEATURE, ("features",)),
    "values": (learning.VALUE, ("features",)),
    "samples": (learning.SAMPLE, ("features", "samples")),
    "leanings": (learning.LEANING, ("features", "servers")),
    "keys": (learning.KEY, ("features", "keys")),
    "spreads": (learning.SPREAD, ("features", "levels")),
    "rows": (learning.ROW, ("features", "rows")),
    "weights": (learning.WEIGHT, ("features", "rows", "servers")),
    "retries": (learning.WEIGHT, ("servers",)),
    "constraints": (limits.CONSTRAINT, ("constraints",)),
    "accounts": (limits.ACCOUNT, ("constraints", "servers")),
    "paces": (limits.PACE, ("constraints", "servers", "paces")),
    "buckets": (limits.BUCKET, ("windows", "servers", "buckets")),
    "phases": (limits.PHASE, ("constraints", "phases")),
    "costs": (limits.COST, ("budgets", "types", "servers")),
}
# The axes that have places and no names.
LENGTHS = {
    "cohorts": learning.MOST_COHORTS,
    "streams": 2,
    "ages": learning.AGE_BINS,
    "samples": learning.SAMPLED,
    "keys": learning.KEYS,
    "levels": 2,
    "rows": learning.ROWS,
    "paces": limits.MAX_PACES,
    "buckets": limits.BUCKETS,
    "phases": limits.PHASES,
}
