"""A pool's slot clock, which follows its arrivals and is not thrown by a wild one."""

from msgspec import Struct

STRAYS_TO_FOLLOW = 3


class Clock(Struct):
    slot: int | None = None  # the slot in progress, as producers number it
    tick: int = 0  # slots elapsed; unlike `slot`, it never goes back
    stray_slot: int = 0
    strays: int = 0  # arrivals in a row that were far from `slot` and near one another
    first_stray_entry: int = 0  # the ledger's next number when that row began

    def observe(self, slot: int, max_gap: int, max_leap: int) -> int:
        """Follow an arrival, and return how many slots have passed.

        A leap counts as `max_leap` slots at most, so a producer's wrong clock cannot grant years of budget.
        """
        gap = 0 if self.slot is None else slot - self.slot
        if abs(gap) > max_gap:
            self.strays = self.strays + 1 if abs(slot - self.stray_slot) <= max_gap else 1
            self.stray_slot = slot
            if self.strays < STRAYS_TO_FOLLOW:
                return 0
            gap = min(max(gap, 1), max_leap)
        self.strays = 0
        if gap < 0:
            return 0
        self.slot = slot
        self.tick += gap
        return gap
