"""From the values of the job in hand to the rows of weights that they use.

A category's value is one key. A number is three: a slope over its rank, and the two knots that its rank lies
between. Where there are several types, each key comes again for the job's type. A feature has `ROWS` rows
whatever its values: the keys that are rewarded most often hold them, and a key without one says nothing.
"""

import numpy as np

from streamer.policy.learning import ranks
from streamer.policy.memory.chance import scrambled
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import GIVEN, KEYS, ROWS
from streamer.policy.memory.tables import Record, State

KNOTS = 6
SLOPE = 4.0  # how much likelier a trend over the whole range is than a bump at one knot
PLAIN_KEYS = KEYS // 2
_PLACES = 8  # rows that one key may have


@inlined
def number_of(value: Record) -> float:
    return float(np.uint64(value.head).view(np.float64))


@inlined
def notice(state: State) -> None:
    for feature in range(state.pool.features):
        value = state.values[feature]
        if state.features[feature].is_number and value.tail == GIVEN:
            ranks.notice(state, feature, number_of(value))


@kernel
def find(state: State, type: int) -> None:
    """Fill `state.keys`. A key that is not in use has the amount 0."""
    for feature in range(state.pool.features):
        value = state.values[feature]
        for place in range(KEYS):
            state.keys[feature, place].amount = 0.0
        if not state.features[feature].is_number:
            if value.head:
                _use(state, feature, 0, type, scrambled(value.head) + value.tail, 1.0)
        elif value.tail == GIVEN:
            rank = ranks.rank_of(state, feature, number_of(value))
            knot, part = divmod(rank * (KNOTS - 1), 1.0)
            _use(state, feature, 0, type, np.uint64(KNOTS), SLOPE * (rank - 0.5))
            _use(state, feature, 1, type, np.uint64(knot), 1 - part)
            _use(state, feature, 2, type, np.uint64(knot + 1), part)


@inlined
def _use(state: State, feature: int, place: int, type: int, name: np.uint64, amount: float) -> None:
    for by_type in range(min(state.pool.types, 2)):
        key = state.keys[feature, place + by_type * PLAIN_KEYS]
        key.key = key_of(name, state.types[type].salt if by_type else np.uint64(0))
        key.name, key.amount, key.row = name, amount, row_of(state, feature, key.key)


@inlined
def key_of(name: np.uint64, salt: np.uint64) -> np.uint64:
    return scrambled(name + salt + np.uint64(1)) | np.uint64(1)


@inlined
def _first_place(key: np.uint64) -> int:
    return int(np.int64(key >> np.uint64(32)))


@inlined
def row_of(state: State, feature: int, key: np.uint64) -> int:
    for step in range(_PLACES):
        place = (_first_place(key) + step) % ROWS
        found = state.rows[feature, place].key
        if found == key or not found:
            return place if found else -1
    return -1


@inlined
def claim_row(state: State, feature: int, place: int) -> int:
    """A key without a row wears down the weakest that it may have, and takes it once that is worn out."""
    key, rows = state.keys[feature, place], state.rows[feature]
    if key.row >= 0 and rows[key.row].key == key.key:
        rows[key.row].hits += 1
        return int(key.row)
    weakest = _first_place(key.key) % ROWS
    for step in range(1, _PLACES):
        other = (_first_place(key.key) + step) % ROWS
        weakest = other if rows[other].hits < rows[weakest].hits else weakest
    row = rows[weakest]
    if row.hits > 1:
        row.hits -= 1
        return -1
    row.key, row.by_type, row.hits, row.precision, row.pull = key.key, place >= PLAIN_KEYS, 1.0, 0.0, 0.0
    row.head = key.name if state.features[feature].is_number else state.values[feature].head
    row.tail = state.values[feature].tail
    for server in range(state.pool.servers):
        state.weights[feature, weakest, server].precision = state.weights[feature, weakest, server].pull = 0.0
    return weakest
