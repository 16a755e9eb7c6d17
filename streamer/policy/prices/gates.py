"""The price of room in a window or a place, which rises as it fills.

How high it rises is learnt from the jobs that found no room: what they would have paid for it. So room is
kept for the jobs that gain most, and costs nothing while no job goes without.
"""

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.limit_records import REAL, WINDOW
from streamer.policy.memory.tables import Record, State
from streamer.policy.prices.accounts import account_of, fit_in, weight_of

STEEPNESS = 3  # the power of the fill: lower keeps more room back, and leaves more unused
_RELAXING = 4.0  # times its limit that a server takes while its price falls by e
_LEARNING = 0.1  # how far one job that is turned away moves the price


@inlined
def price(pool: Record, account: Record, weight: float) -> float:
    if not account.pressure:
        return 0.0
    fill = min((account.held + weight / 2) / (account.limit + 1e-200), 1.0)
    return float(account.pressure * weight / account.unit * fill**STEEPNESS)


@kernel
def turn_away(state: State, type: int, server: int, surplus: float) -> None:
    """The job would have gained `surplus` here, over its next best and the price of a full server."""
    for constraint in range(state.pool.constraints):
        rule, account = state.constraints[constraint], account_of(state, constraint, server)
        if rule.span >= WINDOW and rule.books != REAL and not fit_in(state, constraint, type, server, 1):
            weight = weight_of(state, constraint, type, server)
            account.pressure += _LEARNING * surplus * account.unit / max(weight, account.unit / 4)


@inlined
def relax(state: State, type: int, server: int, count: int) -> None:
    """Jobs have found room."""
    for constraint in range(state.pool.constraints):
        account = account_of(state, constraint, server)
        if account.pressure:
            used = count * weight_of(state, constraint, type, server)
            account.pressure /= 1 + used / (_RELAXING * (account.limit + 10 * account.unit))
