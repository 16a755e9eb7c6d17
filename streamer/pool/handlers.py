"""What each kind of event does to a pool."""

from collections.abc import Callable
from typing import Any

from streamer.events import Arrival, BudgetChange, Cancel, Done, Event, Output, Reward, ServerChange
from streamer.pool.controls import apply_budget_change, apply_server_change
from streamer.pool.feedback.endings import apply_cancel, apply_done
from streamer.pool.feedback.rewards import apply_reward
from streamer.pool.jobs.arrivals import apply_arrival
from streamer.pool.pool import Pool
from streamer.pool.short_ways import learn_whole_reward, place_lone_job

# It also gets the record's size in bytes, and Kafka's timestamp in milliseconds or a negative number.
# If it raises `Rejection`, the pool is as it was.
Handler = Callable[[Pool, Any, int, int], list[Output] | None]


def take_arrival(pool: Pool, arrival: Arrival, size: int, timestamp: int) -> list[Output]:
    output = place_lone_job(pool, arrival, size, timestamp)
    return apply_arrival(pool, arrival, size, timestamp) if output is None else [output]


def take_reward(pool: Pool, report: Reward, size: int, timestamp: int) -> list[Output] | None:
    return None if learn_whole_reward(pool, report) else apply_reward(pool, report, size, timestamp)


HANDLERS: dict[type[Event], Handler] = {
    Arrival: take_arrival,
    Reward: take_reward,
    Done: apply_done,
    Cancel: apply_cancel,
    BudgetChange: apply_budget_change,
    ServerChange: apply_server_change,
}
