"""Sums that an event grants evenly over some slots."""

import math

from streamer.policy.memory.jit import kernel
from streamer.policy.memory.limit_records import MAX_PACES
from streamer.policy.memory.tables import Record, Table


@kernel
def add(account: Record, paces: Table, amount: float, slots: float) -> None:
    """Grant `amount` evenly over `slots` slots, starting with the one in progress."""
    nearest, least = 0, math.inf
    for place in range(MAX_PACES):
        left = paces[place].slots_left
        # A free place beats all but an exact match.
        distance = abs(math.log(left / slots)) if left else 1e-300
        if distance < least:
            nearest, least = place, distance
    # With no place free, it joins the sum that ends nearest to it, and both take until the later end.
    pace = paces[nearest]
    amount += pace.per_slot * pace.slots_left
    pace.slots_left, pace.lent_slots = max(pace.slots_left, slots), 0.0
    pace.per_slot = amount / pace.slots_left
    run(account, paces, 0.0)


@kernel
def run(account: Record, paces: Table, slots: float) -> float:
    """What the sums grant over the next `slots` slots, which are then behind them."""
    amount = account.paced = 0.0
    account.pacing = 0
    for place in range(MAX_PACES):
        pace = paces[place]
        amount += pace.per_slot * min(slots, pace.slots_left)
        pace.slots_left = max(pace.slots_left - slots, 0.0)
        if pace.slots_left:
            account.paced += pace.per_slot
            account.pacing += 1
    return amount
