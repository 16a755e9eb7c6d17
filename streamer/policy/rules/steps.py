"""The steps in which policies differ. The rest of the package calls these, and never asks which policy runs.

A policy is a file with a kernel for each step.
"""

from typing import Any, cast

from streamer.policy.memory.jit import Function, inlined
from streamer.policy.memory.tables import ADAPTIVE, State
from streamer.policy.rules import adaptive, paper


def _either(adaptive_step: Function, paper_step: Function) -> Function:
    def step(state: State, *arguments: Any) -> Any:
        if state.pool.rule == ADAPTIVE:
            return adaptive_step(state, *arguments)
        return paper_step(state, *arguments)

    step.__qualname__ = f"either_{adaptive_step.__name__}"  # compiled code is linked by name
    return cast(Function, inlined(step))


prepare = _either(adaptive.prepare, paper.prepare)

# Sending jobs.
choose_lot = _either(adaptive.choose_lot, paper.choose_lot)
before_choosing = _either(adaptive.before_choosing, paper.before_choosing)
index = _either(adaptive.index, paper.index)
price = _either(adaptive.price, paper.price)
trim_lot = _either(adaptive.trim_lot, paper.trim_lot)
after_booking = _either(adaptive.after_booking, paper.after_booking)
after_turning_away = _either(adaptive.after_turning_away, paper.after_turning_away)

# Reports.
after_recall = _either(adaptive.after_recall, paper.after_recall)
after_done = _either(adaptive.after_done, paper.after_done)
observe = _either(adaptive.observe, paper.observe)
after_repricing = _either(adaptive.after_repricing, paper.after_repricing)
belief = _either(adaptive.belief, paper.belief)

# Time.
pass_time = _either(adaptive.pass_time, paper.pass_time)
before_closing = _either(adaptive.before_closing, paper.before_closing)
close_account = _either(adaptive.close_account, paper.close_account)
after_closing = _either(adaptive.after_closing, paper.after_closing)
after_new_allowance = _either(adaptive.after_new_allowance, paper.after_new_allowance)
