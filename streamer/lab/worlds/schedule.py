"""What a pool's constraints allow in each slot of a run, given its budget and server events.

This is worked out apart from the policy's own books, so a simulation also checks those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.lab.worlds.scenario import BudgetEvent, ServerEvent
from streamer.policy import Floats, Problem
from streamer.pool import by_server


class Schedule(NamedTuple):
    allowance: Floats  # slots x K x M, as in `World`
    smoothed: Floats  # the same, with each lump sum spread until the next one or the end
    available: NDArray[np.bool_]  # slots x M
    turning_points: set[int]  # slots at which the best routing may change


def occurrences(event: BudgetEvent | ServerEvent, slots: int) -> range:
    every = event.every if isinstance(event, BudgetEvent) else None
    return range(event.slot, slots, every or slots)


def schedule_of(problem: Problem, events: Sequence[BudgetEvent | ServerEvent], slots: int) -> Schedule:
    servers, names = problem.servers, [constraint.name for constraint in problem.constraints]
    limits = np.empty((slots, len(names), len(servers)))
    for place, constraint in enumerate(problem.constraints):
        limits[:, place] = constraint.limit
    lumps, spread_lumps = np.zeros_like(limits), np.zeros_like(limits)
    paced = np.zeros_like(limits)
    available = np.ones((slots, len(servers)), np.bool_)
    turning_points = {event.slot for event in events}

    for event in sorted(events, key=lambda event: event.slot):
        if isinstance(event, ServerEvent):
            available[event.slot :, servers.index(event.server)] = event.available
            continue
        place = names.index(event.constraint)
        new_limits = by_server(event.limit, servers, np.nan)
        np.copyto(limits[event.slot :, place], new_limits, where=~np.isnan(new_limits))
        amounts = by_server(event.add, servers, 0.0)
        for slot in occurrences(event, slots):
            if event.over_slots:
                paced[slot : slot + event.over_slots, place] += amounts / event.over_slots
            else:
                lasts = min(event.every or slots, slots - slot)
                lumps[slot, place] += amounts
                spread_lumps[slot : slot + lasts, place] += amounts / lasts
        if event.over_slots and not event.every:
            turning_points.add(event.slot + event.over_slots)

    limits += paced
    for place, constraint in enumerate(problem.constraints):
        if constraint.shared:
            limits[:, place, 1:] = np.nan
        if not constraint.kind.is_money:
            limits[:, place] *= available  # a server that is out earns no capacity and no share
        limits[:, place] *= constraint.kind.sign
    return Schedule(limits + lumps, limits + spread_lumps, available, turning_points)
